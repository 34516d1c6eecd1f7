"""Random expressions give what libxml2 gives.

Each result becomes a `must` that says so, and `gnmid validate` must find them all true. Every
expression is tried at each entry of a list, so that look-ups and shared results are judged too.
GNMID_ORACLE_SCALE=50 makes the run that much longer.
"""

import json
import math
import os
import random

import pytest
from lxml import etree

from harness import GNMID, run

ROUNDS = 2 * int(os.environ.get("GNMID_ORACLE_SCALE", "1"))
EXPRESSIONS = 150
ENTRIES = 11
TEXTS = ["", "a", "b", "ab", " a  b ", "1", "01", "2", "2.5", " 3 ", "-1", "+1", "true", "日本"]
NUMBERS = ["0", "1", "2", "3", "0.5", "2.5", "5.5", "10"]

MODULE = """module m {{
  yang-version 1.1; namespace urn:m; prefix m;
  container c {{
    leaf s {{ type string; }}
    leaf none {{ type int32; }}
    leaf f {{ type boolean; }}
    leaf d {{ type decimal64 {{ fraction-digits 3; }} }}
    leaf-list all {{ type int32; ordered-by user; }}
    list l {{
      key "k j"; ordered-by user;
      {musts}
      leaf k {{ type int32; }}
      leaf j {{ type string; }}
      leaf v {{ type int32; }}
      leaf t {{ type string; }}
      container in {{ leaf w {{ type int32; default 2; }} }}
    }}
  }}
}}"""


def document(chance):
    def entry(number):
        members = {"k": number % 6, "j": "ab"[number // 6]}
        if chance.random() < 0.8:
            members["v"] = chance.randint(-1, 4)
        if chance.random() < 0.8:
            members["t"] = chance.choice(TEXTS)
        return members | {"in": {"w": chance.randint(1, 3)}}

    return {
        "s": chance.choice(TEXTS),
        "f": chance.random() < 0.5,
        "d": chance.choice(["1.5", "-0.25", "2.0"]),
        "all": chance.sample(range(-2, 12), 10),
        "l": [entry(number) for number in chance.sample(range(12), ENTRIES)],
    }


def add_xml(parent, name, value):
    for member in value if isinstance(value, list) else [value]:
        element = etree.Element(name) if parent is None else etree.SubElement(parent, name)
        if isinstance(member, dict):
            for inner in member.items():
                add_xml(element, *inner)
        else:
            element.text = (json.dumps(member) if isinstance(member, bool) else str(member)) or None
    return element


class Generator:
    """Every number is a multiple of a small power of two, which libxml2 prints exactly."""

    def __init__(self, chance):
        self.chance = chance

    def one_of(self, depth, simple, compound):
        template = self.chance.choice(simple if depth <= 0 else simple + 2 * compound)
        parts = template.split("$")
        kinds = {
            "N": self.nodes,
            "S": self.text,
            "F": self.number,
            "B": self.boolean,
            "P": self.predicate,
            "A": self.anything,
            "C": lambda _: self.chance.choice(["=", "=", "!=", "<", "<=", ">", ">="]),
            "L": lambda _: self.chance.choice(["k", "j", "v", "t", "in/w"]),
        }
        return parts[0] + "".join(kinds[part[0]](depth - 1) + part[1:] for part in parts[1:])

    def anything(self, depth):
        return self.chance.choice([self.nodes, self.text, self.number, self.boolean])(depth)

    def nodes(self, depth):
        simple = ["$L", "current()/$L", "/c/s", "/c/none", "/c/f", "/c/d", "/c/all", "../l/$L"]
        simple += ["/c/l[$P]/$L", "t/text()", "in", "/c/all[. = current()/$L]"]
        compound = ["/c/l[$P][$P]/$L", "($N | $N)", "(/c/l/$L)[$P]", "/c/l/$L[. = $A]"]
        compound += ["preceding-sibling::l[$P]/$L", "following-sibling::l[$P]/$L", "//w[. $C $A]"]
        compound += ["/c/l[$P]/../all[$F]", "ancestor-or-self::*/$L", "following::v[$F]"]
        return self.one_of(depth, simple, compound)

    def predicate(self, depth):
        simple = ["$L = current()/$L", "k = current()/v and j = current()/j", "2", "last()"]
        simple += ["v = current()/k or in/w = 2", "$L = /c/all", "t = '01'", "position() < 4"]
        return self.one_of(depth, simple, ["$L = $A", "$A = $L and $B", "$L $C $A", "$B", "$F"])

    def text(self, depth):
        compound = ["string($A)", "concat($A, $A)", "substring($S, $F)", "substring($S, $F, $F)"]
        compound += ["substring-before($S, $S)", "substring-after($S, $S)", "local-name($N)"]
        compound += ["normalize-space($A)", "translate($S, 'ab1', 'B')"]
        return self.one_of(depth, [f"'{text}'" for text in [*TEXTS[::2], "-1"]], compound)

    def number(self, depth):
        compound = ["number($A)", "count($N)", "sum($N)", "string-length($S)", "(-$A)"]
        compound += ["($A + $A)", "($A - $A)", "($A * $A)", "($A mod $A)", "($A div 4)"]
        compound += ["($A div (0 * $A))", "floor($F)", "ceiling($F)", "round($F)"]
        return self.one_of(depth, NUMBERS, compound)

    def boolean(self, depth):
        compound = ["($A $C $A)", "($N $C $A)", "($A $C $N)", "not($A)", "boolean($A)"]
        compound += ["($A and $A)", "($A or $A)", "contains($A, $S)", "starts-with($A, $S)"]
        return self.one_of(depth, ["true()", "false()"], compound)


def claim(expression, result):
    """An expression that is true just if `expression` gives `result`."""
    if isinstance(result, bool):
        return f"string({expression}) = '{json.dumps(result)}'"
    if isinstance(result, float) and math.isfinite(result):
        return f"{expression} = {result:f}"
    if isinstance(result, float):
        return f"string({expression}) = '{json.dumps(result)}'"
    return f"{expression} = '{result}'"


def musts(chance, root):
    """For each expression, one condition with libxml2's result at every entry."""
    generator = Generator(chance)
    for _ in range(EXPRESSIONS):
        expression = generator.anything(chance.randint(1, 3))
        if isinstance(root[-1].xpath(expression.replace("current()", "/c/l[1]")), list):
            expression = (
                f"concat(count({expression}), ':', {expression}, ':', ({expression})[last()])"
            )
        claims = []
        for position, entry in enumerate(root.iter("l"), 1):
            result = entry.xpath(expression.replace("current()", f"/c/l[{position}]"))
            at_entry = f"k = {entry[0].text} and j = '{entry[1].text}'"
            claims.append(f"({at_entry} and {claim(expression, result)})")
        yield expression, claims


def validate(folder, data, conditions):
    statements = [
        f'must "{" or ".join(claims)}" {{ error-message "{expression}"; }}'
        for expression, claims in conditions
    ]
    (folder / "m.yang").write_text(MODULE.format(musts="\n".join(statements)), encoding="utf-8")
    (folder / "data.json").write_text(json.dumps({"m:c": data}))
    return run([GNMID, "validate", "--yang", folder, folder / "data.json"])


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_random_expressions_give_libxml2s_results(tmp_path, seed):
    chance = random.Random(seed)
    data = document(chance)
    conditions = list(musts(chance, add_xml(None, "c", data)))
    # libxml2 has a default as any other value, but gnmid has to work it out.
    for entry in data["l"]:
        if entry["in"]["w"] == 2:
            del entry["in"]
    outcome = validate(tmp_path, data, conditions)
    assert outcome.returncode == 0, f"{outcome.stdout[:200]} ... {outcome.stdout[-600:]}\n{data}"


def test_a_wrong_result_would_be_noticed(tmp_path):
    data = document(random.Random(0))
    outcome = validate(tmp_path, data, [("the sum", [claim("(1 + 1)", 3.0)])])
    assert outcome.returncode == 1
    assert "the sum" in outcome.stdout
