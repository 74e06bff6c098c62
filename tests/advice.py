"""Following advice as a user would: the lines in backticks are pasted into the spec."""

import copy
import re

import yaml


def suggested_lines(message):
    """The `key: value` lines of a message, parsed, in order."""
    return [yaml.safe_load(text) for text in re.findall(r"`([^`]*: [^`]*)`", message)]


def pasted(document, message, skip=("domain", "gaps")):
    """The spec with each line in its place; `unknown` alternatives to an earlier line are left."""
    document = copy.deepcopy(document)
    group, network = document["subsystems"][0], document.get("network")
    homes = {
        "time": document,
        "coupling": network,
    }
    homes |= dict.fromkeys(("time_error", "digits"), group.get("data"))
    lines = suggested_lines(message)
    assert lines, message
    for index, line in enumerate(lines):
        if "from" in line:
            network["edges"].append(line)
            continue
        ((key, value),) = line.items()
        if key not in skip and not (index and value == "unknown"):
            homes.get(key, group)[key] = value
    return document
