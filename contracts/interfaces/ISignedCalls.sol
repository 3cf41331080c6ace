// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @notice An account's consent to one call, which anyone may submit.
/// @param account Who acts: an address with a key, or an ERC-1271 wallet.
/// @param nonce `key << 64 | sequence`. Calls under one key run in order, from sequence 0. Keys are
/// independent, so a random key needs no look-up and waits for no other call.
/// @param deadline The last Unix second at which the call may run.
struct Authorization {
    address account;
    uint256 nonce;
    uint256 deadline;
    bytes signature;
}

/// @title Calls that one account signs and another pays for
/// @notice Each write `foo(args)` acts for the caller, and `fooBySig(args, auth)` acts for `auth.account`.
/// The signed EIP-712 type is `Foo(args,address account,uint256 nonce,uint256 deadline)`, with the names and
/// types of `foo`'s parameters, and enums as `uint8`. The domain has the contract's name, version "1", the
/// chain id and the contract's address. From OpenZeppelin, each contract also has `nonces(account, key)`,
/// which gives the next nonce, and `multicall(bytes[])`, which runs several calls or none.
interface ISignedCalls {
    /// @notice `account` gave up `nonce`, so no call signed with it can run.
    event NonceSkipped(address indexed account, uint256 nonce);

    error SignatureExpired(uint256 deadline);
    error InvalidSignature(address account);

    /// @notice Uses up the next nonce under `key`, which cancels a call that was signed but not yet sent.
    function skipNonce(uint192 key) external;

    function skipNonceBySig(uint192 key, Authorization calldata auth) external;
}
