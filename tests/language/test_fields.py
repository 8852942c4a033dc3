"""What is wrong in YAML, or against a schema, is named with its line."""

import math

import pytest

from hivsim.errors import InputError
from hivsim.language.document import parse_document
from hivsim.language.fields import Bound, Name, Number, Section, Time, Values, Whole, validate


class Part(Section):
    size: Number


class Example(Section):
    name: Name | None = None
    count: Whole = 0
    limit: Bound = 0
    at: Time = 0
    over: Values | None = None
    parts: dict[Name, list[Part] | None] = {}


def read(text):
    return validate(Example, parse_document(text, "case.yaml"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("- 1", "expected `key: value` lines"),
        ("at: !!binary x", "tags such as"),
        ("[a]: 1", "a key must be a plain name"),
        ("<<: 1", "merges mappings only"),
        ("over: {from:1}", "lacks a space after the colon"),
        ("over: {from: 0,5, to: 1}", "splits '0,5' at the comma"),
        ("over: {from}", "'from' has no value"),
        ("over: [max(1, 2)]", "at the comma after 'max\\(1'"),
        ("over: [0,5, 1,5]", "decimal commas"),
        ("name: 2x", "not a valid name"),
        ("name: [x]", "should be one value"),
        ("count: 1.5", "should be a whole number"),
        ("count: 1/0", "not a finite number"),
        ("at: noon", "is not a time"),
        ("at: 1e999", "not a finite number"),
        ("over: {values: [1], to: 2}", "not both"),
        ("over: {from: 1}", "both `from` and `to`"),
        ("over: {from: 0, to: 1, scale: log}", "must be positive"),
        ("parts: 1", "should be a mapping"),
        ("parts: {a: 1}", "should be a list"),
        ("parts: {a: [~]}", "'parts > a > item 1' has no value"),
        ("parts: {a: [{sise: 1}]}", "Did you mean 'size'"),
    ],
)
def test_the_fault_is_named_with_its_line(text, words):
    with pytest.raises(InputError, match=words) as caught:
        read(f"# a comment\n{text}\n")
    assert caught.value.where.line == 2


@pytest.mark.parametrize("word", ["inf", ".Inf", "Infinity", "infinite", "∞", "oo", r"\infty"])
def test_a_bound_may_be_infinite(word):
    assert (read(f"limit: {word}").limit, read(f"limit: −{word}").limit) == (math.inf, -math.inf)


def test_merged_keys_give_way_to_a_mappings_own():
    document = parse_document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "case.yaml")
    assert document["b"] == {"x": "1", "y": "3"}
