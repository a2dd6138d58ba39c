"""Fuzz every decoder with atheris. Usage: fuzz.py -max_total_time=600"""

import sys
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
with atheris.instrument_imports(include=["blindchi", "conversations"]):
    from conversations import decode

atheris.Setup(sys.argv, decode)
atheris.Fuzz()
