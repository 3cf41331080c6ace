// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {Multicall} from "@openzeppelin/contracts/utils/Multicall.sol";
import {NoncesKeyed} from "@openzeppelin/contracts/utils/NoncesKeyed.sol";
import {Authorization, ISignedCalls} from "../interfaces/ISignedCalls.sol";

/// @title The signed form of a write
abstract contract SignedCalls is ISignedCalls, EIP712, NoncesKeyed, Multicall {
    bytes32 private constant SKIP_NONCE = keccak256(
        "SkipNonce(uint192 key,address account,uint256 nonce,uint256 deadline)"
    );

    constructor(string memory name) EIP712(name, "1") {}

    /// @inheritdoc ISignedCalls
    function skipNonce(uint192 key) external {
        _skipNonce(msg.sender, key);
    }

    /// @inheritdoc ISignedCalls
    function skipNonceBySig(uint192 key, Authorization calldata auth) external {
        _skipNonce(_authorize(abi.encode(SKIP_NONCE, key), auth), key);
    }

    /// @dev Checks the signature, uses its nonce, and returns the account that acts.
    /// @param call The EIP-712 type hash and the encoded arguments.
    function _authorize(bytes memory call, Authorization calldata auth) internal returns (address account) {
        if (block.timestamp > auth.deadline) revert SignatureExpired(auth.deadline);
        account = auth.account;
        bytes32 digest = _hashTypedDataV4(
            keccak256(bytes.concat(call, abi.encode(account, auth.nonce, auth.deadline)))
        );
        // The key comes first, since an EIP-7702 account has code and still signs with its key.
        bool signed =
            (account != address(0) && _recover(digest, auth.signature) == account) ||
                SignatureChecker.isValidERC1271SignatureNowCalldata(account, digest, auth.signature);
        if (!signed) revert InvalidSignature(account);
        _useCheckedNonce(account, auth.nonce);
    }

    /// @dev The key that made `signature`, or 0 if it is malformed.
    function _recover(bytes32 digest, bytes calldata signature) internal pure returns (address key) {
        (key, , ) = ECDSA.tryRecoverCalldata(digest, signature);
    }

    function _skipNonce(address account, uint192 key) private {
        emit NonceSkipped(account, _useNonce(account, key));
    }
}
