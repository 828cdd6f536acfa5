"""The checks as JUnit XML, for a user's own CI."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from etcon.analysis.audit.summary import Audit
from etcon.analysis.formatting import printable
from etcon.analysis.record.rundir import replacing
from etcon.scenarios.text.messages import counted


def write(audit: Audit, path: Path) -> None:
    summary = audit.summary
    name = printable(summary["name"])  # XML cannot hold control characters
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=name, time=f"{summary['duration']:g}")
    properties = SubElement(suite, "properties")
    for key in ("verdict", "outcome", "headline"):
        SubElement(properties, "property", name=key, value=printable(summary[key] or "unknown"))
    # Without this case, an incomplete run would look green.
    case = _case(suite, "complete", "The run reached its end, and could be judged.")
    if summary["verdict"] == "incomplete":
        case.insert(0, Element("error", message=printable(summary["headline"])))
    for check_name, check in summary["checks"].items():
        case = _case(suite, check_name, check["title"])
        if check["ok"] is None:
            case.insert(0, Element("skipped", message=printable(check["reason"])))
        elif not check["ok"]:
            count = counted(check["violations"], "violation")
            failure = Element("failure", message=f"{count} of: {check['title']}")
            failure.text = "\n".join(
                (f"agent {detail['agent']}, " if detail["agent"] else "")
                + f"t = {detail['t']:.3f}: {printable(detail['text'])}"
                for detail in check["details"]
            )
            case.insert(0, failure)
    # Many viewers hide properties.
    outcome = f"Outcome: {summary['outcome'] or 'unknown'}."
    said = f"{summary['verdict'].upper()}: {summary['headline']} {outcome}"
    SubElement(suite, "system-out").text = printable(said)
    suite.set("tests", str(len(suite.findall("testcase"))))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    indent(root)
    with replacing(path) as stream:
        stream.write(f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n')


def _case(suite: Element, name: str, title: str) -> Element:
    """The name stays the check's own, since a CI keeps its history under it."""
    case = SubElement(suite, "testcase", classname=suite.attrib["name"], name=name)
    SubElement(case, "system-out").text = title
    return case
