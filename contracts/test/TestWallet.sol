// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @title An ERC-1271 wallet with one key, which can be made to misbehave
contract TestWallet is IERC1271 {
    enum Mode {
        Honest,
        Reverts,
        BurnsGas,
        AnswersShort,
        AnswersHuge,
        RevertsWithMagicValue
    }

    address private immutable KEY;
    Mode private _mode;

    error Refused();

    constructor(address key) {
        KEY = key;
    }

    function setMode(Mode mode) external {
        _mode = mode;
    }

    /* solhint-disable no-inline-assembly */
    function isValidSignature(bytes32 hash, bytes calldata signature) external view returns (bytes4) {
        bytes4 magic = IERC1271.isValidSignature.selector;
        Mode mode = _mode;
        if (mode == Mode.Honest) return ECDSA.recoverCalldata(hash, signature) == KEY ? magic : bytes4(0);
        if (mode == Mode.Reverts) revert Refused();
        assembly {
            mstore(0, magic)
            switch mode
            case 2 {
                invalid()
            }
            case 3 {
                return(0, 4)
            }
            case 4 {
                return(32, 300000)
            }
            default {
                revert(0, 32)
            }
        }
    }
}
