import { canonicalText } from "../../core/canonical";
import { at } from "../../core/errors";
import { readText, sourceName } from "../../io/read-file";

export async function canon(file: string): Promise<void> {
  const text = await readText(file);
  process.stdout.write(at(sourceName(file), () => canonicalText(text)));
}
