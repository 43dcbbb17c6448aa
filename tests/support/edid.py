"""Makes a monitor's EDID."""


def block(maker="DEL", product=0xA0EC, serial=b"7XK4M13", name=b"DELL U2720Q", number=0):
    letters = sum(ord(one) - 64 << shift for one, shift in zip(maker, (10, 5, 0), strict=True))
    head = bytes.fromhex("00ffffffffffff00") + letters.to_bytes(2) + product.to_bytes(2, "little")
    texts = [
        bytes((0, 0, 0, tag, 0)) + (text + b"\n").ljust(13)[:13]
        for tag, text in ((0xFF, serial), (0xFC, name))
        if text
    ]
    return ((head + number.to_bytes(4, "little")).ljust(72, b"\1") + b"".join(texts)).ljust(128)
