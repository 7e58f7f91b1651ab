"""An instruction builder that knows where the parts of tuples and arrays came from.

LLVM would work that out too, but compiling takes time in proportion to the instructions that it is
given, and a workspace of twenty arrays has 140 words.
"""

from typing import Any

from llvmlite import ir

_INDEX = ir.IntType(32)


class Builder(ir.IRBuilder):
    def __init__(self, block: Any) -> None:
        super().__init__(block)
        self._addresses: dict[int, Any] = {}
        """Of the values from `load_lasting`, by their `id`."""

    def load_lasting(self, address: Any) -> Any:
        """What is at an address that nothing writes to while this function runs."""
        value = self.load(address)
        self._addresses[id(value)] = address
        return value

    def known_address(self, value: Any) -> Any:
        return self._addresses.get(id(value))

    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """Take the part from where it was put in, or read that part alone from memory."""
        if not isinstance(idx, int):
            return super().extract_value(agg, idx, name)
        while isinstance(agg, ir.InsertValue) and len(agg.indices) == 1:
            if agg.indices[0] == idx:
                return agg.value
            agg = agg.aggregate
        address = self.known_address(agg)
        if address is not None:
            return self.load_lasting(address_within(self, address, idx))
        return super().extract_value(agg, idx, name)


def address_within(builder: Any, address: Any, index: int) -> Any:
    """That of one part of the tuple or other aggregate at `address`."""
    return builder.gep(address, [_INDEX(0), _INDEX(index)], inbounds=True)


def address_of(builder: Any, value: Any) -> Any:
    """Where a callee can read the value. The builder may be any."""
    address = builder.known_address(value) if isinstance(builder, Builder) else None
    if address is None:
        address = stack_slot(builder, value.type)
        builder.store(value, address)
    return address


def stack_slot(builder: Any, kind: Any) -> Any:
    """Room for one value, not yet set. It is made once, however often this point is reached."""
    with builder.goto_entry_block():
        return builder.alloca(kind)
