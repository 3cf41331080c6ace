// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {IModelProfileRegistry} from "../interfaces/IModelProfileRegistry.sol";
import {Ids} from "../libraries/Ids.sol";
import {RecordInclusion} from "../libraries/RecordInclusion.sol";
import {TMLGuard} from "../TMLGuard.sol";

/// @title An example: a buyer pays a vendor for each decision that it ordered, once that decision is anchored
contract DecisionEscrow is TMLGuard {
    struct Order {
        uint64 refundableAt;
        uint256 fee;
    }

    /// @notice This contract's own permission bit, which the vendor gives to its billing agent.
    uint256 public constant COLLECT = 1 << 8;

    uint64 private constant MAX_ANCHOR_AGE = 1 days;
    uint64 private constant COLLECTION_PERIOD = 7 days;

    bytes32 public immutable MODEL_ID;
    address public immutable VENDOR;

    mapping(address buyer => mapping(bytes32 recordHash => Order)) private _orders;

    event Funded(address indexed buyer, bytes32 indexed recordHash, uint256 fee);
    event Settled(address indexed buyer, bytes32 indexed recordHash, address payee);

    error AlreadyFunded();
    error NotFunded();
    error TooEarly(uint64 refundableAt);
    error OtherModelsLog(bytes32 logId);
    error NotAnchored(RecordInclusion.Status status);

    constructor(IModelProfileRegistry profiles, bytes32 modelId) TMLGuard(profiles) {
        MODEL_ID = modelId;
        VENDOR = Ids.ownerOf(modelId);
    }

    /// @notice The buyer sets a fee aside for a decision that it has received.
    function fund(bytes32 recordHash) external payable onlyLiveKey(VENDOR, Ids.ofAddress(VENDOR)) {
        if (_orders[msg.sender][recordHash].refundableAt != 0) revert AlreadyFunded();
        _orders[msg.sender][recordHash] = Order(uint64(block.timestamp) + COLLECTION_PERIOD, msg.value);
        emit Funded(msg.sender, recordHash, msg.value);
    }

    /// @notice The vendor's agent shows that the decision is anchored, and the vendor gets the fee.
    function collect(
        address buyer,
        bytes32 recordHash,
        RecordInclusion.Proof calldata proof,
        bytes32 delegationId
    ) external onlyDelegate(delegationId, VENDOR, MODEL_ID, COLLECT) onlyGoodModel(MODEL_ID, MAX_ANCHOR_AGE) {
        (bytes32 modelId, ) = TML_PROFILES.modelOfLog(proof.logId);
        if (modelId != MODEL_ID) revert OtherModelsLog(proof.logId);
        RecordInclusion.Status status = RecordInclusion.check(TML_ANCHOR, recordHash, proof);
        if (status != RecordInclusion.Status.Included) revert NotAnchored(status);
        _settle(buyer, recordHash, VENDOR);
    }

    /// @notice The buyer takes back a fee that was not collected in time.
    function refund(bytes32 recordHash) external {
        uint64 refundableAt = _orders[msg.sender][recordHash].refundableAt;
        if (block.timestamp < refundableAt) revert TooEarly(refundableAt);
        _settle(msg.sender, recordHash, msg.sender);
    }

    function _settle(address buyer, bytes32 recordHash, address payee) private {
        Order memory order = _orders[buyer][recordHash];
        if (order.refundableAt == 0) revert NotFunded();
        delete _orders[buyer][recordHash];
        emit Settled(buyer, recordHash, payee);
        Address.sendValue(payable(payee), order.fee);
    }
}
