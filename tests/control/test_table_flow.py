"""Which writes of a program are sure to happen, and what its lists hold in the end."""

import pytest

from control.test_tables import pairs, read
from pixelwire.model.errors import UsageError

START, FLIP, GAIN = (0x3000, 0), (0x3028, 2), (0x3110, 4)
UNSURE = (0x3028, None)


def check(table, expected):
    assert [write[:2] for write in table.writes] == expected
    assert len(table.skipped) == sum(byte is None for _, byte in expected)


def read_c(tmp_path, body, choice="start"):
    body = body.replace("FLIP", "write_reg(c, 0x3028, 2)").replace("GAIN", "write_reg(c, 0x3110, 4)")
    text = f"int start(struct camera *c, int x, int res)\n{{\nint ret = write_reg(c, 0x3000, 0);\n{body}\n}}"
    return read(tmp_path, text, name="driver.c", choice=choice)


@pytest.mark.parametrize(
    "body",
    [
        "if (x) return; FLIP;",
        "if (x) { unlock(c); return 0; } FLIP;",
        "if (!x) return ret; FLIP;",
        "if (x) return ERR_OK; FLIP;",
        "if (x) return false; FLIP;",
        "if (x) sleep(1); else return 0; FLIP;",
        "if (is_streaming(c)) return 0; FLIP;",
        "if (ret < 0 || x) return ret; FLIP;",
        "if (!ret) return 0; FLIP;",
        "if (res) return; FLIP;",
        "ret = read_reg(c, 1); if (ret & 1) return; FLIP;",
        "ret = read_reg(c, 1); if (ret == 1) return; FLIP;",
        "ret = is_streaming(c); if (ret) return 0; FLIP;",
        "if (x) { if (ret) return ret; return 0; } FLIP;",
        "switch (x) { case 1: return 0; default: return -EINVAL; } FLIP;",
        "while (x--) if (ready(c)) return 0; FLIP;",
        "do { if (x) break; FLIP; } while (0);",
        "if (x) goto other; return 0; other: FLIP;",
        "again: if (x) FLIP;",
        "x && FLIP;",
        "x || FLIP;",
        "ret = (x ? FLIP : 0);",
        "ret = x ? 0 : FLIP;",
        "ret && FLIP;",
        "if (x && FLIP < 0) return -EIO;",
        "return ret || (x && FLIP);",
    ],
)
def test_c_may_not_reach_a_write(tmp_path, body):
    check(read_c(tmp_path, body), [START, UNSURE])


@pytest.mark.parametrize(
    "body",
    [
        "if (ret) return ret; FLIP;",
        "if (ret < 0) { dev_err(c, 1); goto out; } FLIP; out: return ret;",
        "if (unlikely(ret != 0)) return ret; FLIP;",
        "if (ret && ret != -EBUSY) return ret; FLIP;",
        "if (ESP_OK != ret) return ret; FLIP;",
        "if (ret == ESP_FAIL) return ret; FLIP;",
        "if (c->error) return c->error; FLIP;",
        "if (!ret) sleep(1); else return ret; FLIP;",
        "if ((ret = power_on(c)) != 0) return ret; FLIP;",
        "if (power_on(c) < 0) return; FLIP;",
        "if (power_on(c) != HAL_OK) return; FLIP;",
        "if (IS_ERR(c->clock)) return PTR_ERR(c->clock); FLIP;",
        "if (!c) return -ENODEV; FLIP;",
        "if (x > 4) { ret = -EINVAL; goto unlock; } FLIP; unlock: return ret;",
        "if (x > 4) goto err_power; FLIP;",
        "switch (x) { case 1: break; default: return -EINVAL; } FLIP;",
        "for (;;) { if (x) break; if (ret) return ret; continue; } FLIP;",
        "do { if (ret) break; FLIP; } while (0);",
        "again: sleep(1); if (busy(c)) goto again; FLIP;",
        "if (0) return 0; FLIP;",
        "ret = ret || FLIP;",
        "!ret && FLIP;",
        "if (FLIP && x) sleep(1);",
        "return FLIP ? -EIO : 0;",
    ],
)
def test_c_that_only_handles_errors_reaches_its_writes(tmp_path, body):
    check(read_c(tmp_path, body), [START, FLIP])


@pytest.mark.parametrize(
    ("body", "flip"),
    [
        ("if (FLIP < 0) return; GAIN;", FLIP),
        ("if (FLIP) return; GAIN;", FLIP),
        ("if (!FLIP) return false; GAIN;", FLIP),
        ("if (FLIP < 0 || GAIN < 0) return;", FLIP),
        ("return FLIP && GAIN;", FLIP),
        ("if (x) goto skip; FLIP; skip: GAIN;", UNSURE),
        ("do { if (x) break; FLIP; } while (0); GAIN;", UNSURE),
        ("x && FLIP; GAIN;", UNSURE),
    ],
)
def test_c_goes_on_to_the_next_write(tmp_path, body, flip):
    check(read_c(tmp_path, body), [START, flip, GAIN])


def test_a_given_value_settles_an_early_return(tmp_path):
    check(read_c(tmp_path, "if (x) return 0; FLIP;", "start,x=0"), [START, FLIP])


@pytest.mark.parametrize(
    "line", ["if (x) { return; } %s;", "if (x) { %s; }", "x && %s;", "if (x) ; else %s;"]
)
def test_pasted_c_has_conditions_too(tmp_path, line):
    text = "write_reg(0x3000, 0);\n" + line % "write_reg(0x3028, 2)"
    check(read(tmp_path, text, name="lines.c"), [START, UNSURE])


def test_either_of_two_arrays_may_be_written(tmp_path):
    text = "T a[] = {{0x3028, 2}}; T b[] = {{0x3110, 4}};\nvoid f() { put_reg(0x3000, 0); all(x ? a : b); }"
    check(read(tmp_path, text, choice="f"), [START, UNSURE, (0x3110, None)])


def read_python(tmp_path, text, choice="T"):
    text = text.replace("FLIP", "(0x3028, 2)").replace("START", "(0x3000, 0)")
    return read(tmp_path, text, name="driver.py", choice=choice)


@pytest.mark.parametrize(
    "text",
    [
        "T = [START]\nT += [FLIP]",
        "T = (START,)\nT = T + (FLIP,)",
        "T = [START]\nT.append(FLIP)",
        "T = []\nT.extend([START, FLIP])",
        "A = [START]\nB = [FLIP]\nT = A + B",
        "A = [START]\nT = [*A, FLIP]",
        "A = [START]\nT = A + [FLIP]\nA.append((0x3110, 4))",
        "T = [START]\nA = T\nA.append(FLIP)",
        "T = [START, (0x3028, 1)]\nT[-1] = FLIP",
        "T = [0x3000, 0]\nT += [0x3028, 2]",
        "def f(self):\n    self.T = [START]\n    self.T += [FLIP]",
        "T = [START, FLIP]\nA = list(T)\nA.pop()\nT.index(FLIP)",
        "T = [START, FLIP]\ndef f(T):\n    T.clear()",
    ],
)
def test_a_python_list_is_built_in_steps(tmp_path, text):
    check(read_python(tmp_path, text), [START, FLIP])


@pytest.mark.parametrize(
    "text",
    [
        "T = [START]\nif x:\n    T += [FLIP]",
        "T = [START]\nx and T.append(FLIP)",
        "B = [FLIP]\nT = [START]\nfor n in x:\n    T.extend(B)",
        "def f():\n    T.append(FLIP)\nT = [START]",
        "A = [START]\nif x:\n    A.append(FLIP)\nT = A + []",
        "def f(x):\n    T = [START]\n    if x:\n        return T\n    T.append(FLIP)",
        "T = [START]\nsend(T)\nT.append(FLIP)",
    ],
)
def test_a_python_list_may_gain_a_row(tmp_path, text):
    check(read_python(tmp_path, text), [START, UNSURE])


@pytest.mark.parametrize("line", ["T += more()", "T.append(row)", "T = T + OTHER", "T.extend(r for r in x)"])
def test_added_rows_that_cannot_be_read_are_counted(tmp_path, line):
    table = read_python(tmp_path, f"T = [START]\n{line}")
    assert ([write[:2] for write in table.writes], [write.line for write in table.skipped]) == ([START], [2])


@pytest.mark.parametrize(
    "line",
    [
        "T[n] = FLIP",
        "T[0][1] = 1",
        "T[0][1] |= 1",
        "T[:1] = []",
        "T[0], T[1] = T[1], T[0]",
        "if x: T[0] = FLIP",
        "del T[0]",
        "row = T.pop()",
        "T.insert(0, FLIP)",
        "T = patched(T)",
    ],
)
def test_a_python_list_that_is_rearranged_is_refused(tmp_path, line):
    with pytest.raises(UsageError, match="T cannot be read: line 2 changes it"):
        read_python(tmp_path, f"T = [START, FLIP]\n{line}", None)


def test_lists_that_are_no_tables_are_not_offered(tmp_path):
    text = "T = [START]\nA = T\nB = list(T)\nN = 0x3000\nN += 1\nlog = []\nlog.append(N)\nlog.pop()"
    assert pairs(read_python(tmp_path, text, None)) == [START]


def test_a_sum_of_lists_in_a_call_is_not_taken_for_its_first(tmp_path):
    text = "A = [FLIP]\ndef f():\n    write(0x3000, 0)\n    send(A + [(0x3028, 1)])"
    check(read_python(tmp_path, text, "f"), [START, UNSURE])


@pytest.mark.parametrize(
    ("body", "flip"),
    [
        ("if x: return\nwriteFLIP", UNSURE),
        ("with x:\n    if x: return\nwriteFLIP", UNSURE),
        ("x and writeFLIP", UNSURE),
        ("[writeFLIP for n in x]", UNSURE),
        ("if x: raise ValueError\nwriteFLIP", FLIP),
        ("if ret < 0: return ret\nwriteFLIP", FLIP),
        ("if x: return -1\nwriteFLIP", FLIP),
        ("ret = ret or writeFLIP", FLIP),
        ("try: pass\nexcept OSError: return\nfinally: writeFLIP", FLIP),
    ],
)
def test_python_may_or_may_not_reach_a_write(tmp_path, body, flip):
    text = "def f(x):\n    ret = writeSTART\n    " + body.replace("\n", "\n    ")
    check(read_python(tmp_path, text, "f"), [START, flip])


def read_script(tmp_path, text, choice="script"):
    for name, data in {"START": "0 0", "FLIP": "0x28 2"}.items():
        text = text.replace(name, f"i2ctransfer -y 1 w3@0x35 0x30 {data}")
    return read(tmp_path, text, name="init.sh", choice=choice)


@pytest.mark.parametrize(
    "line",
    [
        'echo "FLIP"',
        "echo FLIP",
        "printf '%s\\n' 'try; FLIP && FLIP' >&2",
        'echo "usage:\nFLIP\nif it fails"',
        'echo "FLIP" | tee log',
        "echo '$(FLIP)'",
        "cat <<EOF\nDon't run\nFLIP\nEOF",
        'COMMAND="FLIP"\necho "$COMMAND"',
        "sh -c 'echo FLIP'",
    ],
)
def test_a_command_that_is_only_text_writes_nothing(tmp_path, line):
    check(read_script(tmp_path, f"{line}\nSTART"), [START])


@pytest.mark.parametrize(
    ("line", "flip"),
    [
        ('echo "step #1"; FLIP', FLIP),
        ("echo flip && sudo /usr/sbin/FLIP 2>&1 >/dev/null", FLIP),
        ("LANG=C FLIP", FLIP),
        ('echo "got $(FLIP)"', FLIP),
        ("OUT=`FLIP`", FLIP),
        ('COMMAND="FLIP"\n$COMMAND', FLIP),
        ('ssh camera "sleep 1; FLIP"', FLIP),
        ("ssh camera <<'EOF'\nFLIP\nEOF", FLIP),
        ('echo "FLIP" | sh', UNSURE),
        ('report "FLIP"', UNSURE),
        ("test $1 && { sleep 1; FLIP; }", UNSURE),
        ("[ $1 ] || {\nsleep 1\nFLIP\n}", UNSURE),
        ("[ $1 ] && (sleep 1; FLIP)", UNSURE),
        ("[ $1 ] &&\nFLIP", UNSURE),
        ("[ $1 ] && if true; then FLIP; fi", UNSURE),
        ("{ [ $1 ]; } && FLIP", UNSURE),
        ("(( $1 > 1 )) && FLIP", UNSURE),
        ("grep -q flip settings && FLIP", UNSURE),
        ("wanted() { [ $1 ]; }\nwanted && FLIP", UNSURE),
        ("f() { [ $1 ] && return; FLIP; }\nf", UNSURE),
        ("f() {\n[ $1 ] && { sleep 1; }\nFLIP\n}\nf", FLIP),
        ("function f {\n{ sleep 1\n}\nFLIP\n}", None),
        ("f() { FLIP; }\ncase $1 in\nf) sleep 1 ;;\nesac", None),
        ("f() { sleep 1 || return; FLIP; }\nf", FLIP),
        ("sleep 1 && { sleep 1; FLIP; }", FLIP),
        ("sleep 1 || { echo failed; exit; }\nFLIP", FLIP),
        ("if [ $? -ne 0 ]; then exit; fi\nFLIP", FLIP),
    ],
)
def test_a_script_has_strings_and_groups(tmp_path, line, flip):
    check(read_script(tmp_path, f"{line}\nSTART"), [flip, START] if flip else [START])


def test_a_script_may_end_early(tmp_path):
    table = read_script(tmp_path, "START\necho 'a\nb' \\\nc\nif [ $1 ]; then exit 0; fi\nFLIP")
    check(table, [START, UNSURE])
    assert table.skipped[0].line == 6
