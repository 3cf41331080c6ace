interface Decimal {
  digits: bigint;
  exponent: number;
}

function decimalOf(value: number): Decimal {
  const [mantissa = "", power = "0"] = String(value).split("e");
  const [whole = "", fraction = ""] = mantissa.split(".");
  return { digits: BigInt(whole + fraction), exponent: Number(power) - fraction.length };
}

/**
 * The sum of each pair's product, worked exactly on the numbers as they are written. In binary,
 * 100 × (1 − 0.9) is 9.999999999999998, which would veto an action of risk 10.
 */
export function sumOfProducts(pairs: readonly (readonly [number, number])[]): number {
  const terms = pairs.map(([left, right]) => {
    const [a, b] = [decimalOf(left), decimalOf(right)];
    return { digits: a.digits * b.digits, exponent: a.exponent + b.exponent };
  });
  const least = Math.min(0, ...terms.map(({ exponent }) => exponent));
  const sum = terms.reduce((total, term) => total + term.digits * 10n ** BigInt(term.exponent - least), 0n);
  return Number(`${sum}e${least}`);
}
