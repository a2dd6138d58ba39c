import sys
from pathlib import Path

# `python -m` looks in the current folder first, where a random.py would replace Python's own.
if not sys.flags.safe_path and sys.path[0] == str(Path.cwd()):
    sys.path.append(sys.path.pop(0))

from blindchi._cli import main

raise SystemExit(main())
