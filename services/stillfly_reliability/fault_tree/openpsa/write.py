"""A design's top, and all that is under it, as an Open-PSA model."""

from __future__ import annotations

import functools
from xml.etree.ElementTree import Comment, Element, SubElement

from stillfly.evidence.belief import FocalElements
from stillfly.parts.ageing import Weibull
from stillfly.trees.openpsa import add_label, document, identifiers
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.openpsa.read import MISSION_ATTRIBUTE
from stillfly_reliability.fault_tree.probability import common_cause
from stillfly_reliability.fault_tree.probability.expressions import MISSION_TIME, Expression
from stillfly_reliability.fault_tree.probability.laws import Failing
from stillfly_reliability.fault_tree.spec.gates import Gate
from stillfly_reliability.fault_tree.spec.likelihood import Sourced


def write(design: Design, title: str | None = None) -> str:
    return _Writer(design).model(title)


class _Writer:
    def __init__(self, design: Design) -> None:
        self.design = design
        used = dict.fromkeys(design.group_of[n] for n in design.used if n in design.group_of)
        # The format's groups share out a probability, so one that shares out a rate is spelt out.
        self.kept = [name for name in used if design.groups[name].law is None]
        self.spelt = {
            f"{event} alone" if len(members) == 1 else event: (name, members)
            for name in used
            if name not in self.kept
            for event, members in design.groups[name].sets(name).items()
            if not set(members).isdisjoint(design.used)
        }
        self.gates = dict(design.gates)
        for member in design.used:
            if member in design.group_of and design.group_of[member] not in self.kept:
                causes = [event for event, (_, members) in self.spelt.items() if member in members]
                self.gates[member] = Gate.model_construct(or_=[*causes])
        self.names = identifiers([*design.used, *design.group_of, *self.spelt])
        self.parameters = identifiers(design.exposure.scope.parameters)

    def model(self, title: str | None) -> str:
        design, root = self.design, Element("opsa-mef")
        add_label(root, title)
        tree = SubElement(root, "define-fault-tree", name=self.names[design.top])
        if design.top not in self.gates:
            top = SubElement(tree, "define-gate", name=f"{self.names[design.top]}_top")
            self._formula(top, design.top)
        data = Element("model-data")
        for name in reversed(design.used):
            if gate := self.gates.get(name):
                self._formula(self._define(tree, "gate", name, gate.label), gate)
        for name in design.used:
            if name in design.houses:
                self._formula(self._define(data, "house-event", name), design.houses[name])
            elif (part := design.parts.get(name)) and part.evidence is not None:
                event = self._define(data, "basic-event", name, part.given.label)
                self._probability(event, part.given, part.evidence)
        for name, (owner, members) in self.spelt.items():
            group = design.groups[owner]
            share = float(group.shares[len(members)])
            evidence = group.evidence.map(functools.partial(group.probability, share=share))
            self._probability(self._define(data, "basic-event", name), group.given, evidence, share)
        self._groups(root)
        for name, value in design.exposure.scope.parameters.items():
            self._expression(
                SubElement(data, "define-parameter", name=self.parameters[name]), value
            )
        root.append(data)
        if root.find(f".//{MISSION_TIME}") is not None:
            hours, notes = repr(design.exposure.scope.mission_time_h), Element("attributes")
            SubElement(notes, "attribute", name=MISSION_ATTRIBUTE, value=hours)
            root.insert(list(root).index(tree), notes)
            root.insert(0, Comment(f" In another tool, set the mission time to {hours} h. "))
        return document(root)

    def _define(self, parent: Element, kind: str, name: str, label: str | None = None) -> Element:
        element = SubElement(parent, f"define-{kind}", name=self.names[name])
        add_label(element, label or (name if self.names[name] != name else None))
        return element

    def _groups(self, root: Element) -> None:
        design = self.design
        for name, identifier in identifiers(self.kept).items():
            group = design.groups[name].given
            model = "MGL" if group.model == "mgl" else group.model
            element = SubElement(root, "define-CCF-group", name=identifier, model=model)
            add_label(element, group.label)
            members = SubElement(element, "members")
            for member in group.members:
                self._formula(members, member)
            total = SubElement(element, "distribution")
            self._probability(total, group, design.groups[name].evidence)
            factors = SubElement(element, "factors")
            first = common_cause.first_level(group.model, len(group.members))
            for level, factor in enumerate(group.factors, first):
                self._expression(SubElement(factors, "factor", level=str(level)), factor)

    def _formula(self, parent: Element, item: str | bool | Gate) -> None:
        """In the forms that strict readers want: no repeated or lone input, and XOR in pairs."""
        design = self.design
        if isinstance(item, bool):
            SubElement(parent, "constant", value=str(item).lower())
            return
        if isinstance(item, str):
            kind = "house-event" if item in design.houses else "basic-event"
            SubElement(parent, "gate" if item in self.gates else kind, name=self.names[item])
            return
        operator, inputs = item.unfolded()
        if operator in ("not", "nand", "nor"):
            parent, operator = SubElement(parent, "not"), "and" if operator == "nand" else "or"
        if operator == "atleast":
            operator = {1: "or", len(inputs): "and"}.get(item.atleast or 0, operator)
        if operator in ("and", "or"):
            inputs = list({id(x) if isinstance(x, Gate) else x: x for x in inputs}.values())
        if len(inputs) == 1:
            self._formula(parent, inputs[0])
            return
        if operator == "xor" and len(inputs) > 2:
            halves = inputs[: len(inputs) // 2], inputs[len(inputs) // 2 :]
            inputs = [Gate.model_construct(xor=half) for half in halves]
        attributes = {"min": str(item.atleast)} if operator == "atleast" else {}
        element = SubElement(parent, operator, attributes)
        for each in inputs:
            self._formula(element, each)

    def _probability(
        self, parent: Element, given: Sourced, evidence: FocalElements, share: float = 1.0
    ) -> None:
        value: Expression = given.expression
        if value is None and evidence.is_point and not given.sources:
            law, body, _ = given.accounts(self.design.exposure, ())[0]
            value = _time_model(law, share * body.point) if isinstance(law, Failing) else None
        if value is None:
            value = evidence.point
            if not evidence.is_point:
                means = f"{evidence.lower_mean:.6g} to {evidence.upper_mean:.6g}"
                parent.append(Comment(f" The format has no evidence: one value for {means}. "))
        self._expression(parent, value)

    def _expression(self, parent: Element, expression: Expression) -> None:
        if isinstance(expression, str):
            SubElement(parent, "parameter", name=self.parameters[expression])
        elif isinstance(expression, dict):
            ((name, arguments),) = expression.items()
            element = SubElement(parent, name)
            for argument in arguments:
                self._expression(element, argument)
        else:
            SubElement(parent, "float", value=repr(float(expression)))


def _time_model(law: Failing, rate: float) -> Expression:
    """The format's expression for a law, or None if it has none."""
    time: Expression = {MISSION_TIME: []}
    if isinstance(life := law.ageing, Weibull) and law.checked is None and rate:
        return {"Weibull": [life.scale / rate ** (1 / life.shape), life.shape, 0.0, time]}
    if law.ages:
        return None
    if law.repair:
        return {"GLM": [0.0, rate, law.repair, time]}
    if law.checked is not None:
        time = law.checked * law.at_risk
    return {"min": [1.0, {"mul": [rate, time]}]} if law.linear else {"exponential": [rate, time]}
