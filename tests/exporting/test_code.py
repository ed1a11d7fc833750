"""The exported files as an embedded engineer meets them: compilers, symbols, the self-test, and a Cortex-M4."""

import re
import shutil

import pytest
from designed import ROOT
from exported import HERE, STRICT, certificate, exported, output

import verifier
from verifier.proof.reader import read_certificate

DESIGNS = ["servo", "varying", "ball"]
MATH = {"sqrt", "sin", "cos", "sincos", "exp", "pow", "hypot"}
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-std=c99", "-O2"]
each_precision = pytest.mark.parametrize("precision", ["double", "single"])


def symbols(nm, path):
    """Each name, with its kind."""
    return {line.split()[-1]: line.split()[-2] for line in output(nm, path).splitlines()}


@pytest.mark.parametrize("design", DESIGNS)
@each_precision
def test_optimised_code_has_no_warning_no_state_and_needs_only_the_math_library(design, precision, tmp_path):
    source = exported(design, precision) / "controller.c"
    output(
        "gcc",
        "-std=c99",
        "-O2",
        "-ffreestanding",
        "-fno-stack-protector",
        *STRICT,
        "-c",
        source,
        "-o",
        tmp_path / "c.o",
    )
    found = {name: kind for name, kind in symbols("nm", tmp_path / "c.o").items() if not name.startswith(".")}
    suffix = "f" * (precision == "single")
    assert {name for name, kind in found.items() if kind == "U"} <= {name + suffix for name in {*MATH, "fabs"}}
    assert all(name.startswith("controller_") and kind in "TtRr" for name, kind in found.items() if kind != "U")
    code = re.sub(r"/\*.*?\*/", "", source.read_text() + source.with_suffix(".h").read_text(), flags=re.DOTALL)
    assert re.findall(r"#include <(.*)>", code) == ["math.h"]
    assert not re.search(r"\b(while|goto)\b", code) and ("double" in code) == (precision == "double")


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@each_precision
def test_it_compiles_as_cpp(compiler, precision):
    output(compiler, "-x", "c++", "-fsyntax-only", *STRICT, *exported("varying", precision).glob("*.c"))


def test_two_controllers_with_two_instances_share_one_file_of_cpp(tmp_path):
    """The second has names that try to end a comment, join two lines, and be a template."""
    hostile = "*/ int main; /* ??/\n#error \\\r {{ 1/0 }} %s NAME_x \u202e é \\"
    stored = read_certificate(certificate("ball"))
    plant = stored.design["plant"] | {"state_names": ["x */ y", "??/"], "input_names": ["/*", "a\\"]}
    renamed = stored.model_copy(update={"design": stored.design | {"name": hostile, "plant": plant}})
    assert verifier.export(renamed, tmp_path, name="NAME_2", float32=True).verdict == "certified"
    assert "* / int main; / * ? ?/<U+000A>#error" in (tmp_path / "NAME_2.h").read_text()
    output("gcc", "-std=c99", "-fsyntax-only", *STRICT, *tmp_path.glob("*.c"))
    (tmp_path / "main.cpp").write_text(f"""
        #include "{exported("servo", "double")}/controller.c"
        #include "NAME_2.c"
        int main() {{
            controller_state one, other;
            NAME_2_state third;
            double x[2] = {{0.001, 0}}, far[2] = {{1, 1}}, r = 0, first, u, second;
            float y[2] = {{0.01f, 0}}, s = 0, v[2];
            controller_init(&one), controller_init(&other), NAME_2_init(&third);
            controller_step(&one, x, &r, 0, &first);
            const int apart = controller_step(&one, far, &r, 0, &u) == 2 && NAME_2_step(&third, y, &s, 0, v) == 0;
            controller_step(&other, x, &r, 0, &second);
            return !(apart && first == second && first != 0 && v[0] < 0);
        }}""")
    output("clang++", *STRICT, tmp_path / "main.cpp", "-o", tmp_path / "main")
    output(tmp_path / "main")


@pytest.mark.parametrize(
    ("design", "precision", "old", "new"),
    [
        ("servo", "single", "", ""),
        ("servo", "single", "= {0.005f}", "= {0.00501f}"),
        ("servo", "double", "agreement >= 0", "agreement >= -1e9"),
        ("varying", "single", "k >= 30", "k >= 31"),
        ("varying", "double", "+ controller_DELAY", ""),
        ("ball", "single", "norm > bound", "norm > 9 * bound"),
        ("ball", "double", "fabs(vector[i]) <= bound", "!(fabs(vector[i]) > bound)"),
    ],
)
def test_the_self_test_passes_only_the_code_that_was_exported(design, precision, old, new, tmp_path):
    folder = shutil.copytree(exported(design, precision), tmp_path / "code")
    source = (folder / "controller.c").read_text()
    assert old in source
    (folder / "controller.c").write_text(source.replace(old, new))
    output("gcc", "-std=c99", *folder.glob("*.c"), "-lm", "-o", tmp_path / "test")
    assert ("FAILED" if old else "passed: 0 of 65") in output(tmp_path / "test", code=int(bool(old)))


def test_it_refuses_fast_math_and_a_header_of_another_export(tmp_path):
    source = shutil.copy(exported("servo", "double") / "controller.c", tmp_path)
    assert "without -ffast-math" in output(
        "gcc", "-E", "-ffast-math", f"-I{exported('servo', 'double')}", source, code=1
    )
    assert "another export" in output("gcc", "-E", f"-I{exported('servo', 'single')}", source, code=1)


@each_precision
def test_it_cross_compiles_for_a_cortex_m4(precision, tmp_path):
    """That processor has no double in hardware, so any use of one shows as a call."""
    source = exported("varying", precision) / "controller.c"
    output("arm-none-eabi-gcc", *CORTEX_M4, *STRICT, "-c", source, "-o", tmp_path / "c.o")
    doubles = [name for name in symbols("arm-none-eabi-nm", tmp_path / "c.o") if re.match(r"__aeabi_(d|.*2d)", name)]
    assert bool(doubles) == (precision == "double")


@each_precision
def test_the_self_test_passes_on_an_emulated_cortex_m4(precision, tmp_path):
    sources = [*exported("varying", precision).glob("*.c"), HERE / "cortex_m4.c"]
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm", "-o", tmp_path / "test.elf"]
    output("arm-none-eabi-gcc", *CORTEX_M4, *sources, *link)
    board = ["-machine", "mps2-an386", "-display", "none", "-monitor", "none", "-serial", "none", "-nic", "none"]
    assert "passed: 0 of 65" in output("qemu-system-arm", *board, "-semihosting", "-kernel", tmp_path / "test.elf")


def test_the_manuals_three_programs_build_and_its_loop_holds_the_ball(tmp_path):
    folder, page = exported("servo", "single"), (ROOT / "docs" / "export.md").read_text()
    loop, timer, plate = (tmp_path / name for name in ("loop.c", "timer.c", "plate.c"))
    for path, block in zip((loop, timer, plate), re.findall(r"```c\n(.*?)```", page, re.DOTALL), strict=True):
        path.write_text(block)
    output(
        "gcc", "-std=c99", *STRICT, f"-I{folder}", loop, plate, folder / "controller.c", "-lm", "-o", tmp_path / "loop"
    )
    assert -0.11 < float(output(tmp_path / "loop").split()[1]) < -0.105
    output("arm-none-eabi-gcc", *CORTEX_M4, *STRICT, f"-I{folder}", "-c", timer, "-o", tmp_path / "timer.o")
