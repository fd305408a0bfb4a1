"""Records as JUnit XML: a suite for each, and a case for each of its checks."""

from collections.abc import Iterable
from xml.etree import ElementTree

from console.drills.record import Record
from mock_exchange.basics.text import printable


def to_xml(records: Iterable[Record]) -> bytes:
    root = ElementTree.Element("testsuites", name="pitwatch")
    root.extend(map(_suite, records))
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _suite(record: Record) -> ElementTree.Element:
    """`printable`, because XML has no way to write a control character."""
    name = printable(record.name)
    # What was not shown is a consequence of a failure, or else it is the failure: it must not read as green.
    unshown = "skipped" if record.count("fail") else "failure"
    tags = {"pass": "system-out", "fail": "failure", "not shown": unshown, "skipped": "skipped"}
    suite = ElementTree.Element("testsuite", name=name, tests=str(len(record.checks)), errors="0")
    for check in record.checks:
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"pitwatch.{name}", name=printable(check.name)
        )
        case.set("time", f"{check.seconds:.3f}")
        detail = ElementTree.SubElement(case, tags[check.verdict])
        detail.text = printable(check.evidence)
        if check.verdict != "pass":
            detail.set("message", detail.text)
    suite.set("failures", str(len(suite.findall("*/failure"))))
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    suite.set("time", f"{record.seconds:.3f}")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(printable(str(n)) for n in record.notes)
    return suite
