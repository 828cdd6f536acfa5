"""The checks as JUnit XML, for a user's own CI."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from etcon.analysis.audit.summary import Audit
from etcon.analysis.audit.verdict import why_incomplete
from etcon.analysis.formatting import printable
from etcon.analysis.record.rundir import replacing
from etcon.scenarios.text.messages import counted


def write(audit: Audit, path: Path) -> None:
    summary = audit.summary
    name = printable(summary["name"])  # XML cannot hold control characters
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=name, time=f"{summary['duration']:g}")
    # Without this case, an incomplete run would look green.
    case = SubElement(suite, "testcase", classname=name, name="complete")
    if reason := why_incomplete(audit.run):
        SubElement(case, "error", message=printable(reason))
    for check_name, check in summary["checks"].items():
        case = SubElement(suite, "testcase", classname=name, name=check_name)
        if check["ok"] is None:
            SubElement(case, "skipped", message=check["reason"])
        elif not check["ok"]:
            failure = SubElement(case, "failure", message=counted(check["violations"], "violation"))
            failure.text = "\n".join(
                (f"agent {detail['agent']}, " if detail["agent"] else "")
                + f"t = {detail['t']:.3f}: {printable(detail['text'])}"
                for detail in check["details"]
            )
    suite.set("tests", str(len(suite)))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    indent(root)
    with replacing(path) as stream:
        stream.write(f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n')
