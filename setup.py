"""Install the top-level folders as `tickgate.*`, and compile the order path where a C compiler exists.

TICKGATE_COMPILE=0 skips compilation; TICKGATE_COMPILE=1 makes a missing compiler an error.
"""

import os
import shutil
import sys
import sysconfig
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

PARTS = ["fix", "engine", "config", "marketdata", "gateway", "harness", "cli"]
STAGE = Path("build/stage")
LIBRARY = "tickgate.fix.native"  # It holds all the compiled code, and each module's own extension loads it.
# Functions that are hidden from other libraries can be called directly. Warnings are slow to look for.
C_FLAGS = [] if sys.platform == "win32" else ["-fvisibility=hidden", "-fno-plt", "-w"]


def compiler_works() -> bool:
    """Try a real extension: a compiler without Python's headers is no use either."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return NULL; }\n")
        command = build_ext(Distribution({"ext_modules": [Extension("probe", [str(source)])]}))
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


class BuildOnEveryCore(build_ext):
    """setuptools compiles one extension's files in a row, and nearly all of ours are in one extension."""

    def build_extensions(self) -> None:
        compile_files = self.compiler.compile
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.compiler.compile = lambda sources, **options: list(
                pool.map(lambda source: compile_files([source], **options)[0], sources)
            )
            super().build_extensions()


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
    patterns = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["tickgate"]["compiled"]
    found = {pattern: set((STAGE / "tickgate").glob(pattern)) for pattern in patterns}
    if unmatched := [pattern for pattern, paths in found.items() if not paths]:
        raise RuntimeError(f"[tool.tickgate] in pyproject.toml names no file with {unmatched}")
    sources = sorted(str(path) for path in set().union(*found.values()) if path.name != "__init__.py")
    arguments = ["--config-file", str(STAGE / "mypy.ini"), *sources]
    built = mypycify(arguments, opt_level="2", debug_level="0", multi_file=True, group_name=LIBRARY)
    built[0].extra_compile_args = [*built[0].extra_compile_args, *C_FLAGS]
    built[0].include_dirs.append("build/tickgate/fix")  # Where mypyc puts that library's headers.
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
    cmdclass={"build_ext": BuildOnEveryCore},
    ext_modules=extensions() if should_compile() else [],
)
