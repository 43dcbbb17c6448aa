"""`python -m tests.released.record COMMIT FOLDER` writes down a release's interfaces."""

import ast
import subprocess
import sys
from pathlib import Path


def git(*words):
    return subprocess.check_output(["git", *words], text=True)


def parameters(arguments, is_method):
    """An optional one ends in "=", and those after "*" are given by name."""
    positional = [*arguments.posonlyargs, *arguments.args]
    required = len(positional) - len(arguments.defaults)
    words = [one.arg + "=" * (place >= required) for place, one in enumerate(positional)]
    if arguments.kwonlyargs:
        words.append("*")
    for one, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        words.append(one.arg + "=" * bool(default))
    return words[is_method:]


def signatures(scope, prefix=""):
    for node in scope.body:
        name = getattr(node, "name", "_")
        if name.startswith("_") and name != "__init__":
            continue
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            decorators = " ".join(map(ast.unparse, node.decorator_list))
            if "property" not in decorators and "setter" not in decorators:
                is_method = bool(prefix) and "staticmethod" not in decorators
                path = (prefix + name).removesuffix(".__init__")
                yield f"{path}({','.join(parameters(node.args, is_method))})"
        elif isinstance(node, ast.ClassDef):
            bases = list(map(ast.unparse, node.bases))
            if "NamedTuple" in bases:
                fields = [one for one in node.body if isinstance(one, ast.AnnAssign)]
                yield f"{name}({','.join(one.target.id + '=' * bool(one.value) for one in fields)})"
            if "Protocol" not in bases:
                yield from signatures(node, f"{name}.")


def public_names(scope, prefix=""):
    """A class's bare annotations are left out, since nothing can import those."""
    for node in scope.body:
        targets = getattr(node, "targets", [])
        if isinstance(node, ast.AnnAssign) and node.value:
            targets = [node.target]
        names = [target.id for target in targets if isinstance(target, ast.Name)]
        for name in [node.name] if hasattr(node, "name") else names:
            if not name.startswith("_") and name != "log":
                yield prefix + name
                if isinstance(node, ast.ClassDef):
                    yield from public_names(node, f"{name}.")


def main(commit, folder):
    paths = git("ls-tree", "-r", "--name-only", commit, "bridge").split()
    modules = {
        path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): ast.parse(
            git("show", f"{commit}:{path}")
        )
        for path in paths
        if path.endswith(".py")
    }
    for file, lister in (("names.txt", public_names), ("signatures.txt", signatures)):
        listed = {module: " ".join(dict.fromkeys(lister(tree))) for module, tree in modules.items()}
        lines = [f"{module} {words}\n" for module, words in listed.items() if words]
        Path(folder, file).write_text("".join(lines))
    interface = git("show", f"{commit}:dbus/org.backlightbridge.Bridge1.xml")
    Path(folder, "interface.xml").write_text(interface)


if __name__ == "__main__":
    main(*sys.argv[1:])
