"""The start of a JPEG XL codestream (ISO/IEC 18181-1), which imagecodecs does not report."""

from typing import NamedTuple

_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_ALPHA, _SPOT, _FILTER_ARRAY = 0, 2, 5  # Kinds of extra channel.
_GREY, _XYB = 1, 2  # Colour spaces.
_CUSTOM, _SRGB_PRIMARIES, SRGB_CURVE, LINEAR = 2, 1, 13, 8


class Header(NamedTuple):
    """What is known of a picture before it is decoded. The defaults are those of the standard."""

    rows: int
    columns: int
    orientation: int = 1
    animated: bool = False
    bits: int = 8
    extra_channels: tuple[int, ...] = ()
    premultiplied: bool = False
    lossy: bool = True  # Its colours were coded as XYB, which lossless files never are.
    has_profile: bool = False
    primaries: int = _SRGB_PRIMARIES  # These two as ITU-T H.273 numbers them; 0 for a plain gamma.
    curve: int = SRGB_CURVE


class _Bits:
    """Reads fields, the least significant bit first."""

    def __init__(self, content: bytes) -> None:
        self._rest = int.from_bytes(content, "little")

    def take(self, count: int = 1) -> int:
        self._rest, value = divmod(self._rest, 1 << count)
        return value

    def choice(self, *forms: int | tuple[int, int]) -> int:
        """Read one of four forms: a constant, or a number of bits and an offset to add."""
        form = forms[self.take(2)]
        return form if isinstance(form, int) else self.take(form[0]) + form[1]

    def code(self) -> int:
        return self.choice(0, 1, (4, 2), (6, 18))

    def size(self) -> tuple[int, int]:
        small = self.take()

        def side() -> int:
            return (
                8 * (self.take(5) + 1) if small else self.choice((9, 1), (13, 1), (18, 1), (30, 1))
            )

        rows, ratio = side(), self.take(3)
        return rows, rows * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()

    def depth(self) -> int:
        if not self.take():
            return self.choice(8, 10, 12, (6, 1))
        bits = self.choice(32, 16, 24, (6, 1))
        self.take(4)  # Of the exponent.
        return bits


def read_header(codestream: bytes) -> Header:
    """Return the header from the first few kilobytes of a codestream."""
    if not codestream.startswith(b"\xff\x0a"):
        raise ValueError("it has no codestream")
    bits = _Bits(codestream[2:])
    header = Header(*bits.size())
    if bits.take():
        return header
    if bits.take():
        header = header._replace(orientation=bits.take(3) + 1, animated=_skip_to_animation(bits))
    depth = bits.depth()
    bits.take()  # Whether 16 bits suffice inside the decoder.
    extras = [_extra_channel(bits) for _ in range(bits.choice(0, 1, (4, 2), (12, 1)))]
    header = header._replace(
        bits=depth,
        extra_channels=tuple(kind for kind, _ in extras),
        premultiplied=any(associated for _, associated in extras),
        lossy=bool(bits.take()),
    )
    return header if bits.take() else _with_colours(bits, header)


def _skip_to_animation(bits: _Bits) -> bool:
    if bits.take():
        bits.size()  # At which to show it.
    if bits.take():  # The size of a preview.
        forms = (
            (16, 32, (5, 1), (9, 33)) if bits.take() else ((6, 1), (8, 65), (10, 321), (12, 1345))
        )
        bits.choice(*forms)
        if not bits.take(3):
            bits.choice(*forms)
    if not bits.take():
        return False
    bits.choice(100, 1000, (10, 1), (30, 1))  # Ticks a second, above and below the line.
    bits.choice(1, 1001, (8, 1), (10, 1))
    bits.choice(0, (3, 0), (16, 0), (32, 0))  # Loops.
    bits.take()
    return True


def _extra_channel(bits: _Bits) -> tuple[int, bool]:
    if bits.take():
        return _ALPHA, False
    kind = bits.code()
    bits.depth()
    bits.choice(0, 3, 4, (3, 1))  # Its subsampling, and then its name.
    bits.take(8 * bits.choice(0, (4, 0), (5, 16), (10, 48)))
    if kind == _SPOT:
        bits.take(64)
    elif kind == _FILTER_ARRAY:
        bits.choice(1, (2, 0), (4, 3), (8, 19))
    return kind, kind == _ALPHA and bool(bits.take())


def _with_colours(bits: _Bits, header: Header) -> Header:
    def skip_points(count: int) -> None:
        for _ in range(2 * count):
            bits.choice((19, 0), (19, 0), (20, 0), (21, 0))

    has_profile, space = bits.take(), bits.code()
    if has_profile or space == _XYB:
        return header._replace(has_profile=bool(has_profile))
    skip_points(bits.code() == _CUSTOM)  # The white point.
    primaries = _SRGB_PRIMARIES if space == _GREY else bits.code()
    skip_points(3 * (primaries == _CUSTOM))
    primaries = -1 if primaries == _CUSTOM else primaries
    return header._replace(primaries=primaries, curve=0 if bits.take() else bits.code())
