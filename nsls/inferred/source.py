"""A digest of the source that a user's function depends on.

Comments, layout, and definitions that the function cannot reach are left out, so editing one
function of a file re-runs that function's runs alone. In doubt, a statement counts.
"""

import ast
import hashlib
import re

# With any of these in reach, code can find a definition without naming it.
_REFLECTION = {
    "globals", "locals", "vars", "eval", "exec", "getattr", "getmembers", "attrgetter",
    "__dict__", "__subclasses__", "__init_subclass__",
}  # fmt: skip
_HARMLESS_DECORATOR = re.compile(r"(\w+\.)*(n?jit|cache|lru_cache|dataclass|vectorize)\b")


def fingerprint(modules: list[ast.Module], entry: str) -> tuple[str, list[ast.stmt]]:
    """The digest, and the statements that it covers."""
    statements = [node for module in modules for node in module.body if not _is_inert(node)]
    defined = [_only_defines(node) for node in statements]
    names, kept = {entry}, set[int]()
    while reached := [
        i
        for i, name in enumerate(defined)
        if i not in kept and (name is None or name in names or names & _REFLECTION)
    ]:
        kept.update(reached)
        names.update(*(_names_in(statements[i]) for i in reached))
    covered = [statements[i] for i in sorted(kept)]
    text = "\n".join([entry, *map(ast.unparse, covered)])
    return hashlib.sha256(text.encode()).hexdigest(), covered


def _is_inert(node: ast.stmt) -> bool:
    """A docstring, or a block that runs only when the file is a script."""
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "__name__ == '__main__'" and not node.orelse
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _only_defines(node: ast.stmt) -> str | None:
    """The name that a statement binds, if it does nothing else."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        harmless = all(_HARMLESS_DECORATOR.match(ast.unparse(d)) for d in node.decorator_list)
        return node.name if harmless and not node.name.startswith("__") else None
    if isinstance(node, ast.Assign) and len(node.targets) == 1:
        target = node.targets[0]
        acts = any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(node.value))
        if isinstance(target, ast.Name) and (isinstance(node.value, ast.Lambda) or not acts):
            return target.id
    return None


def _names_in(node: ast.stmt) -> set[str]:
    names = set()
    for part in ast.walk(node):
        if isinstance(part, ast.Name):
            names.add(part.id)
        elif isinstance(part, ast.Attribute):
            names.add(part.attr)
        elif isinstance(part, ast.alias) and part.asname:
            names.add(part.name)
    return names
