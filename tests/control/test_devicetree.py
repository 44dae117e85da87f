import fdt
import pytest

from pixelwire.control.devicetree import read_endpoints
from pixelwire.control.devicetree.compare import compare_endpoints
from pixelwire.detect.receiver import Receiver
from pixelwire.model.errors import UsageError
from pixelwire.model.findings import Findings

OVERLAY = """/dts-v1/;
/plugin/;
#include <dt-bindings/gpio/gpio.h>
#define RATE 900000000
&i2c0 {
    camera@10 {
        compatible = "sony,imx219";
        port { camera_out: endpoint {
            remote-endpoint = <&receiver_in>;
            data-lanes = <1 2>;
            link-frequencies = /bits/ 64 <(RATE / 2)>;
        }; };
    };
};
&csi { port { receiver_in: endpoint { remote-endpoint = <&camera_out>; data-lanes = <1 2>; }; }; };
&mmc { bus-width = <4>; };
"""
SERIAL = {
    "data-lanes": [1, 2],
    "lane-polarities": [0, 0, 0],
    "link-frequencies": 450_000_000,
    "clock-noncontinuous": False,
}
PORT = "/ { port { endpoint { bus-width = <8>; hsync-active = <1>; vsync-active = <0>; pclk-sample = <1>; }; }; };"
PARALLEL = {"bus-width": 8, "hsync-active": 1, "vsync-active": 0, "pclk-sample": 1}


def compare(folder, content, wire, name=""):
    (folder / "tree").write_bytes(content if isinstance(content, bytes) else content.encode())
    findings = Findings()
    compare_endpoints(read_endpoints(f"{folder / 'tree'}{name}"), Receiver(wire), findings)
    return {tally.code.severity: tally.detail for tally in findings}


@pytest.mark.parametrize(("text", "wire"), [(OVERLAY, SERIAL), (PORT, PARALLEL)])
def test_a_tree_that_agrees(tmp_path, text, wire):
    found = compare(tmp_path, text, wire)
    assert list(found) == ["note"]
    assert found["note"].endswith(": " + ", ".join(sorted(wire)))


@pytest.mark.parametrize(
    ("change", "severity", "advice"),
    [
        (
            {"data-lanes": [1]},
            "error",
            "camera_out, line 10: it has 2 lanes, but the wire has 1: write data-lanes = <1>;",
        ),
        ({"link-frequencies": 225_000_000}, "error", "a factor of two: it lists the bit rate per lane"),
        ({"data-lanes": [2, 1]}, "warning", "receiver_in, line 15: the lanes come in another order"),
        ({"lane-polarities": [0, 0, 1]}, "warning", "write lane-polarities = <0 0 1>;"),
        ({"clock-noncontinuous": True}, "warning", "add clock-noncontinuous;"),
    ],
)
def test_the_lines_to_change(tmp_path, change, severity, advice):
    assert advice in compare(tmp_path, OVERLAY, SERIAL | change)[severity]


@pytest.mark.parametrize("name", PARALLEL)
def test_a_parallel_port(tmp_path, name):
    wire = PARALLEL | {name: PARALLEL[name] ^ 1}
    assert f"write {name} = <{wire[name]}>;" in compare(tmp_path, PORT, wire)["warning"]


def test_a_blob(tmp_path):
    tree = fdt.FDT()
    tree.set_property("data-lanes", [0, 1], "/i2c/camera@10/port/endpoint")
    tree.set_property("link-frequencies", [0, 450_000_000], "/i2c/camera@10/port/endpoint")
    blob = tree.to_dtb(version=17)
    assert list(compare(tmp_path, blob, SERIAL)) == ["note"]
    assert "write data-lanes = <0>;" in compare(tmp_path, blob, SERIAL | {"data-lanes": [1]})["error"]
    with pytest.raises(UsageError, match="damaged"):
        compare(tmp_path, blob[:70], SERIAL)


@pytest.mark.parametrize(
    "line",
    ["data-lanes = <LANES>;", "\n#ifdef ONE\ndata-lanes = <1>;\n#else\ndata-lanes = <1 2 3>;\n#endif\n"],
)
def test_what_the_file_leaves_open_is_not_compared(tmp_path, line):
    found = compare(tmp_path, OVERLAY.replace("data-lanes = <1 2>;", line), SERIAL)
    assert (list(found), found["note"].endswith("not compared: data-lanes")) == (["note"], True)


def test_a_later_reference_overrides(tmp_path):
    assert (
        "receiver_in, line 17"
        in compare(tmp_path, OVERLAY + "&receiver_in { data-lanes = <1>; };", SERIAL)["error"]
    )


def test_several_cameras_need_a_choice(tmp_path):
    text = OVERLAY + "&i2c1 { camera@36 { port { rear: endpoint { data-lanes = <1>; }; }; }; };"
    with pytest.raises(UsageError, match=r"several cameras.*camera_out, rear"):
        compare(tmp_path, text, SERIAL)
    assert "error" in compare(tmp_path, text, SERIAL, ":rear")


@pytest.mark.parametrize(("text", "message"), [("/ { };", "no video endpoint"), ("hello, world", "line 1")])
def test_wrong_files(tmp_path, text, message):
    with pytest.raises(UsageError, match=message):
        compare(tmp_path, text, SERIAL)
