"""Install the top-level folders as `tickgate.*`, and compile the order path where a C compiler exists.

TICKGATE_COMPILE=0 skips compilation; TICKGATE_COMPILE=1 makes a missing compiler an error.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

PARTS = ["engine", "config", "marketdata", "gateway", "harness", "cli"]
STAGE = Path("build/stage")
# With its functions hidden from other libraries, the compiler may inline them and call them directly.
# Warnings are off, since looking for them in so much generated code is slow.
C_FLAGS = ["-fvisibility=hidden", "-fno-plt", "-w"]
ORDER_PATH_FLAGS = ["-O2"]
OTHER_FLAGS = ["-O1"]
# mypyc makes a function of three lines too long for GCC's usual limits. With a profile, only hot calls grow.
WITH_PROFILE = ["-fprofile-use", "--param=max-inline-insns-auto=150", "--param=inline-unit-growth=200"]
if platform.machine() == "x86_64":
    # Told that a copy is short, GCC would use `rep movs`, which is slow to start.
    WITH_PROFILE.append("-mstringop-strategy=libcall")
# Told that an error is rare, the compiler moves its handling out of line, and so inlines more. And mypyc's
# own small functions, such as the sum of two ints, must be inlined however large the unit has grown. So can
# CPython's call to a deallocator be. Told that a live object's count is above 0, it drops the pairs of
# increments and decrements that have nothing between them.
INLINING = """#define _Py_Dealloc call_deallocator
#include <Python.h>
inline __attribute__((always_inline)) void call_deallocator(PyObject *it) { Py_TYPE(it)->tp_dealloc(it); }
void CPy_AddTraceback(const char *, const char *, int, PyObject *) __attribute__((cold));
#define inline inline __attribute__((always_inline))
#include <CPy.h>
#undef inline
#undef CPy_INCREF
#define CPy_INCREF(it) do { if (Py_REFCNT(it) <= 0) __builtin_unreachable(); Py_INCREF(it); } while (0)
"""
# The flag hides only what a unit defines. What it merely declares would be reached through a table.
OWN_DECLARATIONS = """#pragma GCC visibility push(hidden)
#include "__native_internal_native.h"
#pragma GCC visibility pop
"""
# A function or its wrapper for plain Python.
FUNCTION = re.compile(r"(?ms)^\w[\w *]*CPy(?P<kind>Def|Py)_(?P<name>\w+)\([^\n]*\) \{$.*?^\}\n")
CHOSEN = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["tool"]["tickgate"]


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


def patch(code: str) -> str:
    # CPython's "trashcan" puts off deeply nested deallocations by linking objects through their GC headers.
    # mypyc 2.5 uses it for `acyclic` classes too, which have no such header, so freeing a long order history
    # would overwrite a neighbour. None of our chains is long enough to need it.
    code = replace(r"CPy_TRASHCAN_(BEGIN|END)\(.*\)", "", code)
    # A module's body runs once, and is slow to optimise.
    code = replace(r"^char \w+__top_level__\(void\) \{", r'__attribute__((optimize("O0"))) \g<0>', code)
    # Each use of a constant tests that it has been set, which the uncompiled tests have shown already.
    return replace(
        r'PyErr_SetString\(PyExc_NameError, "value for final name.*', "__builtin_unreachable();", code
    )


def take_allocators(code: str) -> tuple[str, str]:
    """Take out the functions that make and free `acyclic` objects, and have them use the free lists.

    Returns the rest of the code, and those functions.
    """
    # The classes whose deallocators do not start by leaving the collector's lists are the `acyclic` ones.
    names = re.findall(r"(?m)^(\w+)_dealloc\(\w+ \*self\)\n\{\s+\w+_clear\(", code)
    acyclic, body = "|".join(names), r"\(.*\)\n\{\n(?s:.*?)^\}\n"
    setups = "|".join(re.findall(rf"(?m)^PyObject \*CPyDef_(?:{acyclic})\(.*\n\{{\n.* = (\w+_setup)\(", code))
    moved = rf"(?m)^(?:PyObject \*(?:CPyDef_(?:{acyclic})|{setups})|void\n(?:{acyclic})_dealloc){body}"
    code = replace(rf"^static (?=(void\n|CPyVTableItem )({acyclic})_(dealloc|vtable)\b)", "", code)
    clearers = re.findall(rf"(?m)^static int32_t CPyDef_(?:{acyclic})_clear{body}", code)
    taken = "".join(re.findall(moved, code))
    taken = replace(r"type->tp_alloc\(type, 0\)", "reuse_object(type, sizeof *self)", taken)
    taken = replace(r"Py_TYPE\(self\)->tp_free\(.*", "keep_object((PyObject *)self, sizeof *self);", taken)
    vtables = [f"extern CPyVTableItem {name}_vtable[];\n" for name in names]
    rest = re.sub(moved, lambda function: function[0].partition("\n{")[0] + ";\n", code)
    return rest, "".join([Path("engine/free_lists.h").read_text("utf-8"), *vtables, *clearers, taken])


def split(generated: Path, order_path: set[Path]) -> list[Path]:
    """Cut mypyc's one C file, which would take five minutes at -O2, into units that compile side by side.

    The first has the order path's functions, the C twins and mypyc's runtime, so that all can be inlined.
    """
    runtime, marker, code = generated.read_text("utf-8").partition('#include "__native_native.h"\n')
    headers = "".join(re.findall(r"#include <.*_(?:extra_ops|api)\.c>\n", runtime)).replace(".c>", ".h>")
    declarations = marker + OWN_DECLARATIONS
    twins = "".join(Path(name).read_text("utf-8") for name in CHOSEN["twins"] if sys.byteorder == "little")
    twinned = set(re.findall(r"(?m)^\w.* \*?TWIN\((\w+)\)", twins))
    plain: list[str] = []
    hot: list[str] = []
    cold: list[str] = []

    def move(function: re.Match[str]) -> str:
        text, name = function[0], function["name"]
        if name.endswith("_setup") or "_clear_on_completion(" in text:
            return text  # It names something static, which stays with its class.
        if name in twinned and function["kind"] == "Def":
            plain.append("static __attribute__((noinline)) " + text.replace("CPyDef_", "plain_", 1))
        else:
            source = re.search(r'CPy_\w+\("(build/stage/[^"]+)"', text)
            is_hot = function["kind"] == "Def" and (source is None or Path(source[1]) in order_path)
            (hot if is_hot else cold).append(text)
        return ""

    classes, allocators = take_allocators(FUNCTION.sub(move, patch(code)))
    if len(plain) != len(twinned):
        raise RuntimeError(f"of the C twins {sorted(twinned)}, only {len(plain)} have a Python function")
    units = {
        "order_path": [INLINING, runtime, declarations, *plain, twins, allocators, *hot],
        "classes": [headers, declarations, classes],
        "rest_1": [headers, declarations, *cold[::2]],
        "rest_2": [headers, declarations, *cold[1::2]],
    }
    for name, pieces in units.items():
        generated.with_name(f"{name}.c").write_text("".join(pieces), "utf-8")
    return [generated.with_name(f"{name}.c") for name in units]


class BuildInUnits(build_ext):
    """GCC compiles the order path twice: to count a training run's branches, and then by those counts."""

    def build_extensions(self) -> None:
        core, *stubs = self.extensions
        order_path, *others = core.sources
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            counting = pool.submit(self.compile_to_count, order_path)
            objects = [pool.submit(self.compile_unit, source, OTHER_FLAGS) for source in others]
            list(pool.map(self.build_extension, stubs))
        rest = [compiled.result() for compiled in objects]
        profile_use = []
        if counter := counting.result():
            self.link([counter, *rest], ["-fprofile-generate"])
            profile_use = [*WITH_PROFILE, "-fprofile-partial-training"] if self.train() else []
        self.link([self.compile_unit(order_path, ORDER_PATH_FLAGS + profile_use), *rest], [])

    def compile_unit(self, source: str, flags: list[str]) -> str:
        core = self.extensions[0]
        flags = core.extra_compile_args + flags
        return self.compiler.compile(
            [source], self.build_temp, None, core.include_dirs, extra_postargs=flags
        )[0]

    def compile_to_count(self, source: str) -> str | None:
        for stale in Path(self.build_temp).rglob("*.gcda"):
            stale.unlink()
        try:
            return self.compile_unit(
                source, [*ORDER_PATH_FLAGS, "-fprofile-generate", "-fprofile-partial-training"]
            )
        except CompileError:
            print("tickgate: this compiler is not GCC 10 or later, so no profile guides it", file=sys.stderr)
            return None

    def link(self, objects: list[str], flags: list[str]) -> None:
        core = self.extensions[0]
        Path(self.get_ext_fullpath(core.name)).unlink(missing_ok=True)
        core.sources, core.extra_objects, core.extra_link_args = [], objects, flags
        self.build_extension(core)

    def train(self) -> bool:
        path = os.pathsep.join([os.path.abspath(self.build_lib), *filter(None, sys.path[1:])])
        command = [sys.executable, "-B", "scripts/training_run.py"]
        insist = os.environ.get("TICKGATE_COMPILE") == "1"
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=insist).returncode == 0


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
    order_path = matching(CHOSEN["order_path"])
    found = (order_path | matching(CHOSEN["compiled"])) - matching(CHOSEN["interpreted"])
    sources = sorted(str(path) for path in found if path.name != "__init__.py")
    flags = ["--config-file", str(STAGE / "mypy.ini")]
    built = mypycify([*flags, *sources], opt_level="2", debug_level="0", group_name="tickgate.engine.native")
    core = built[0]  # The rest are stubs, one for each module, that load it.
    core.sources = [str(unit) for unit in split(Path(core.sources[0]), order_path)]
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
    package_data={"": ["py.typed", "**/*.toml", "**/*.html", "**/*.css", "**/*.js", "**/*.svg", "**/*.[ch]"]},
    cmdclass={"build_ext": BuildInUnits},
    ext_modules=extensions() if should_compile() else [],
)
