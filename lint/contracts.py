"""A contract for import-linter: an underscore keeps a module or a name to its own package."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, output

ROOT = Path(__file__).parents[1]


def private_imports(importer, source):
    """What this module takes that is private to a package which does not contain it."""
    for statement in ast.walk(ast.parse(source)):
        if isinstance(statement, ast.ImportFrom):
            targets = [f"{statement.module}.{alias.name}" for alias in statement.names]
        elif isinstance(statement, ast.Import):
            targets = [alias.name for alias in statement.names]
        else:
            continue
        for target in targets:
            if target.startswith("blindchi.") and not _may_import(importer, target):
                yield f"{importer} imports {target} (line {statement.lineno})"


def _may_import(importer, target):
    parts = target.split(".")
    private = [k for k, part in enumerate(parts) if part[0] == "_" and not part.endswith("__")]
    return all(importer.split(".")[:k] == parts[:k] for k in private)


class PrivateModules(Contract):
    def check(self, graph, verbose):
        faults = []
        for module in sorted(graph.modules):
            if module.split(".")[0] == "blindchi":
                path = ROOT.joinpath(*module.split("."))
                file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
                faults += private_imports(module, file.read_text())
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
