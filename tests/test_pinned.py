"""Seeded values never change. A failure here is a bug in cmc, never a reason to edit the file."""

import json

import pytest
from support.pins import PINNED
from support.process import run


@pytest.mark.parametrize("isa", ["avx512", "avx2", "neon", "portable"])
def test_pinned_values(isa):
    if run("import cmc; print(cmc.active_isa())", CMC_ISA=isa).strip() != isa:
        pytest.skip(f"this CPU lacks {isa}")
    code = "import json, support.pins; print(json.dumps(support.pins.current()))"
    assert json.loads(run(code, CMC_ISA=isa)) == PINNED
