"""protoc compiles the files of models whose names and depth protobuf does not allow."""

import pytest

from classes import protoc
from harness import GNMID, run

NAMES = ["a-b", "a_b", "a.b", "aB", "AB", "ab", "_", "__", "message", "option", "reserved", "yext"]
LABELS = [*NAMES, "UNSET", "unset", "+", "-", "1", "-1", "1.0", "10", "a b", "é", "e"]
ENUMERATION = "type enumeration {" + "".join(f'enum "{label}";' for label in LABELS) + "}"
UNION = f"type union {{ {ENUMERATION} type string; type int8; }}"


def module(name, body):
    return f"module {name} {{ yang-version 1.1; namespace urn:{name}; prefix p; {body} }}"


def each(template):
    return "".join(template.replace("NAME", name) for name in NAMES)


def models():
    leaves = each(f"leaf NAME {{ {UNION} }}")
    level = f"list long-enough-a-name {{ key e; leaf e {{ {ENUMERATION} }}"
    base = f"""
        {each(f"typedef NAME {{ {ENUMERATION} }}")}
        container leaves {{ {leaves} }}
        container typed {{ {each("leaf NAME { type NAME; }")} }}
        container sets {{ {each(f"leaf-list NAME {{ {UNION} }}")} }}
        container lists {{ {each("list NAME { key NAME; leaf NAME { type NAME; } }")} }}
        list keys {{ key "{" ".join(NAMES)}"; {leaves} }}
        {level * 40}{"}" * 40}
    """
    namesakes = f"""
        import a-b {{ prefix base; }}
        augment /base:leaves {{ {leaves} }}
        augment /base:lists {{ {each("container NAME { leaf x { type base:NAME; } }")} }}
        container leaves;
    """
    yield "a-b", base
    for name in ("a-c", "a_b", "enums"):
        yield name, namesakes


@pytest.mark.parametrize(
    "flags", [[], ["--fake-root", "--compress-paths"], ["--package-hierarchy"]]
)
def test_the_files_compile(tmp_path, flags):
    for name, body in models():
        (tmp_path / f"{name}.yang").write_text(module(name, body), encoding="utf-8")
    result = run([GNMID, "proto", "--yang", tmp_path, "--out", tmp_path / "out", *flags])
    assert result.returncode == 0, result.stderr
    protoc(tmp_path / "out", "--python_out=.")
