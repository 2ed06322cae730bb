"""The code keeps to its stated layout: imports point one way, between packages, folders and files."""

import ast
from graphlib import TopologicalSorter

import pytest
from places import ROOT

LAYERS = [
    *("distributions", "data", "reading", "stress", "inference", "results", "life", "degradation"),
    *("decisions", "repairable", "report", "cli", "app"),
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "relfit").rglob("*.py")
}


def imports_of(path):
    return {
        used
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
        for used in (name, f"{name}.__init__")
        if used in FILES
    }


IMPORTS = {name: imports_of(path) for name, path in FILES.items()}


def uses_between_parts(package):
    """For each folder or file directly inside the package, the others that it imports."""

    def part(name):
        return name.removeprefix(f"{package}.").partition(".")[0]

    uses = {}
    for name in FILES:
        if name.startswith(f"{package}."):
            used = {part(each) for each in IMPORTS[name] if each.startswith(f"{package}.")}
            uses.setdefault(part(name), set()).update(used - {part(name), "__init__"})
    return uses


def test_each_package_imports_only_from_those_above_it():
    uses = uses_between_parts("relfit")
    for level, layer in enumerate(LAYERS):
        assert not uses[layer] & set(LAYERS[level + 1 :]), layer


@pytest.mark.parametrize(
    ("user", "unneeded"), [("stress", "life"), ("degradation", "life"), ("stress", "reading")]
)
def test_a_package_needs_nothing_of_another_even_through_a_third(user, unneeded):
    needed, waiting = set(), {name for name in FILES if name.startswith(f"relfit.{user}.")}
    while waiting:
        needed |= waiting
        waiting = set().union(*(IMPORTS[name] for name in waiting)) - needed
    assert needed
    assert not {name for name in needed if name.startswith(f"relfit.{unneeded}.")}


@pytest.mark.parametrize("package", [name[:-9] for name in FILES if name.endswith(".__init__")])
def test_no_folders_or_files_import_each_other_in_a_circle(package):
    uses = uses_between_parts(package)
    assert len(list(TopologicalSorter(uses).static_order())) == len(uses)  # a circle raises
