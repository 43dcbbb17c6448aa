"""A monitor's name and identity."""

import pytest

from bridge.features.monitors.ddc import edid


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "cp437"])
def test_a_model_keeps_its_accented_letters_and_its_identity_is_as_before(encoding):
    text = "Lumière\n".encode(encoding).ljust(13)
    descriptors = b"\0\0\0\xfc\0" + text + b"\0\0\0\xff\0" + text
    found = edid.parse((b"\0" + b"\xff" * 6).ljust(54, b"\0") + descriptors.ljust(74, b"\1"))
    assert (found.model, found.name, found.serial) == ("Lumiere", "lumiere", "LUMIRE")
