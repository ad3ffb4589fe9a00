"""Install the top-level folders as `tickgate.*`, and compile the order path where a C compiler exists.

TICKGATE_COMPILE=0 skips compilation; TICKGATE_COMPILE=1 makes a missing compiler an error.
"""

import os
import re
import shutil
import sys
import sysconfig
import tempfile
import tomllib
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

PARTS = ["engine", "config", "marketdata", "gateway", "harness", "cli"]
STAGE = Path("build/stage")
# With its functions hidden from other libraries, the compiler may inline them and call them directly.
# Warnings are off, since looking for them in so much generated code is slow.
C_FLAGS = ["-fvisibility=hidden", "-fno-plt", "-w"]


def compiler_works() -> bool:
    """Try a real extension: a compiler without Python's headers is no use either."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return NULL; }\n")
        probe = Extension("probe", [str(source)], extra_compile_args=C_FLAGS)
        command = build_ext(Distribution({"ext_modules": [probe]}))
        command.build_lib = command.build_temp = folder
        try:
            command.ensure_finalized()
            command.run()
        except Exception:  # Each platform's toolchain fails in its own way.
            return False
    return True


def should_compile() -> bool:
    # An editable install stays uncompiled, so that edits take effect.
    if not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return False
    if choice := os.environ.get("TICKGATE_COMPILE"):
        return choice != "0"
    if sysconfig.get_config_var("Py_GIL_DISABLED") or not compiler_works():
        print("tickgate: no C compiler suits this Python, so the install is uncompiled", file=sys.stderr)
        return False
    return True


def replace(pattern: str, replacement: str, code: str) -> str:
    code, count = re.subn(pattern, replacement, code, flags=re.MULTILINE)
    if count == 0:
        raise RuntimeError(f"mypyc's output has no {pattern!r}: see whether setup.py's patch is still needed")
    return code


def patch(source: Path) -> None:
    code = source.read_text("utf-8")
    # CPython's "trashcan" puts off deeply nested deallocations by linking objects through their GC headers.
    # mypyc 2.5 uses it for `acyclic` classes too, which have no such header, so freeing a long order history
    # would overwrite a neighbour. None of our chains is long enough to need it.
    code = replace(r"CPy_TRASHCAN_(BEGIN|END)\(.*\)", "", code)
    # A module's body runs once, and the wrappers by which plain Python calls in run seldom. Together they
    # are a third of the code, and slow to optimise.
    unoptimised = r'__attribute__((optimize("O0"))) \g<0>'
    code = replace(r"^char \w+__top_level__\(void\) \{", unoptimised, code)
    code = replace(r"^PyObject \*CPyPy_\w+\(.*\) \{", unoptimised, code)
    source.write_text(code, "utf-8")


def matching(patterns: list[str]) -> set[Path]:
    found = {pattern: set((STAGE / "tickgate").glob(pattern)) for pattern in patterns}
    if unmatched := [pattern for pattern, paths in found.items() if not paths]:
        raise RuntimeError(f"[tool.tickgate] in pyproject.toml names no file with {unmatched}")
    return set().union(*found.values())


def extensions() -> list[Extension]:
    from mypyc.build import mypycify

    # mypyc names a module after its path, so it needs the tree as it will be installed.
    shutil.rmtree(STAGE, ignore_errors=True)
    for part in PARTS:
        shutil.copytree(part, STAGE / "tickgate" / part)
    (STAGE / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {STAGE}\nexplicit_package_bases = True\nignore_missing_imports = True\n"
        f"follow_imports = silent\ncache_dir = {STAGE / 'cache'}\n"
    )
    chosen = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["tickgate"]
    found = matching(chosen["compiled"]) - matching(chosen["interpreted"])
    sources = sorted(str(path) for path in found if path.name != "__init__.py")
    flags = ["--config-file", str(STAGE / "mypy.ini")]
    built = mypycify([*flags, *sources], opt_level="2", debug_level="0", group_name="tickgate.engine.native")
    core = built[0]  # The rest are stubs, one for each module, that load it.
    patch(Path(core.sources[0]))
    core.extra_compile_args = [*core.extra_compile_args, *C_FLAGS]
    return built


setup(
    packages=[
        ".".join(["tickgate", *marker.parent.parts])
        for part in PARTS
        for marker in sorted(Path(part).rglob("__init__.py"))
    ],
    py_modules=["pytest_tickgate"],
    package_dir={f"tickgate.{part}": part for part in PARTS},
    package_data={"": ["py.typed", "**/*.toml", "**/*.html", "**/*.css", "**/*.js", "**/*.svg"]},
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
    ext_modules=extensions() if should_compile() else [],
)
