"""Rules that the loaded data cannot serve: why not, and what to load."""

from collections.abc import Iterable
from typing import Any

from pgwind.analysis.context import Run
from pgwind.analysis.settings.rule import Rule
from pgwind.errors import did_you_mean

_LOADERS = {
    "encirclement": "`pgwind encirclement SCENARIO --fleet-only --publish NAME` after a run with --allow-missing",
    "nature": "`pgwind load protected`, `pgwind load osm` or `pgwind load atkis`",
    "land": "`pgwind load atkis`, `pgwind load osm` or `pgwind load clc`",
    "building": "`pgwind load osm`",
}
_MAPPED_THEMES = ("settlement", "road", "rail", "power", "air", "water", "military", "turbine")


def check_missing_data(run: Run, allow_missing: bool) -> None:
    """Refuse the run, or record in it what it goes without."""
    classes = _Classes(run)
    stops = []
    for gap in run.plan["missing"]:
        name, rule = gap["rule"], run.scenario.rules[gap["rule"]]
        if gap["is_skipped"]:
            cause = _why_unserved(run, name, rule, classes)
            run.warn(f"Rule '{name}' was skipped, so its land counts as free: {cause}")
        else:
            cause = f"the regions {', '.join(gap['regions'])} are not loaded. Use `pgwind load regions`."
            run.warn(f"Rule '{name}' was applied without its regional settings: {cause}")
        if not (gap["optional"] or allow_missing):
            stops.append(f"rule '{name}': {cause}")

    skipped = {gap["rule"] for gap in run.plan["missing"] if gap["is_skipped"]}
    for name, rule in run.scenario.rules.items():
        if not rule.enabled or name in skipped:
            continue
        absent = [pattern for pattern in rule.classes or () if not classes.is_loaded(pattern)]
        # A slip in one class of several would otherwise pass, as the others serve the rule.
        slips = [
            f"there is no class '{pattern}'.{hint}" for pattern in absent if (hint := classes.hint(pattern))
        ]
        if slips and not (rule.optional or allow_missing):
            stops.append(f"rule '{name}': {' '.join(slips)}")
        elif absent:
            run.warn(f"Rule '{name}' went without {', '.join(absent)}: not loaded. {' '.join(slips)}".strip())
    if stops:
        raise run.refusal(
            "the loaded data cannot serve every rule.\n"
            + "".join(f"  - {stop}\n" for stop in stops)
            + "Load what is missing, mark the rule `optional = true`, or run with --allow-missing."
        )


class _Classes:
    """The classes that are loaded for the study area, and those that a loader knows."""

    def __init__(self, run: Run) -> None:
        rows = run.connection.execute(
            """SELECT class AS name, dataset_id = ANY (%s::integer[]) AS is_here FROM pgwind_core.layer
               UNION SELECT class, false FROM pgwind.class_map WHERE class IS NOT NULL""",
            (run.plan["relevant"],),
        ).fetchall()
        self._loaded = self._with_parents(row.name for row in rows if row.is_here)
        self._known = self._with_parents(row.name for row in rows)

    @staticmethod
    def _with_parents(classes: Iterable[str]) -> set[str]:
        names = [name.lower().split(".") for name in classes]
        return {".".join(parts[: n + 1]) for parts in names for n in range(len(parts))}

    def is_loaded(self, pattern: str) -> bool:
        return pattern.lower().rstrip(".*") in self._loaded

    def hint(self, pattern: str) -> str:
        name = pattern.lower().rstrip(".*")
        return "" if name in self._known else did_you_mean(name, self._known, cutoff=0.8)


def _why_unserved(run: Run, name: str, rule: Rule, classes: _Classes) -> str:
    if rule.dataset is not None:
        names = [row.name for row in run.connection.execute("SELECT name FROM pgwind.dataset")]
        if rule.dataset not in names:
            return f"no dataset is named '{rule.dataset}'.{did_you_mean(rule.dataset, names)} Load it."
    sources = run.connection.execute(
        """SELECT d.name, bool_or(s.can_serve) FILTER (WHERE s.features > 0) IS FALSE AS lacks_attribute,
                  array_agg(DISTINCT attribute) FILTER (WHERE attribute IS NOT NULL) AS attributes
           FROM pgwind.rule r CROSS JOIN pgwind_core.rule_sources(r) s
           JOIN pgwind_core.dataset d ON d.id = s.dataset_id
           LEFT JOIN pgwind_core.layer l ON l.id = s.layer_id
           LEFT JOIN unnest(l.attribute_names) AS attribute ON true
           WHERE r.scenario = %s AND r.name = %s GROUP BY d.name ORDER BY d.name""",
        (run.scenario.name, name),
    ).fetchall()
    if lacking := [source for source in sources if source.lacks_attribute]:
        return _lacking_attribute(rule, lacking)
    subject, remedy = _subject_and_remedy(rule)
    if sources:
        listed = ", ".join(f"'{source.name}'" for source in sources)
        return f"{subject} is loaded only for other places ({listed}). {remedy}"
    hints = "".join(classes.hint(pattern) for pattern in rule.classes or ())
    chosen = rule.dataset or " or ".join(rule.dataset_kind or ())
    return f"no {f'{chosen} ' if chosen else ''}dataset holds {subject}.{hints} {remedy}"


def _lacking_attribute(rule: Rule, sources: list[Any]) -> str:
    present = {attribute for source in sources for attribute in source.attributes or ()}
    absent = [key for key in rule.where if key not in present] or list(rule.where)
    return (
        f"its objects in '{sources[0].name}' have no attribute '{absent[0]}'."
        f"{did_you_mean(absent[0], present)} The view pgwind.feature_class lists their attributes."
    )


def _subject_and_remedy(rule: Rule) -> tuple[str, str]:
    if rule.raster in ("slope", "elevation"):
        return f"the raster {rule.raster}", "Use `pgwind load elevation`."
    if rule.raster is not None:
        command = f"pgwind load wind FILE --height-m {rule.height_m:g} --variable {rule.raster}"
        return f"the raster {rule.raster} at {rule.height_m:g} m", f"Use `{command}`."
    patterns = rule.classes or []
    theme = patterns[0].partition(".")[0]
    own = f"`pgwind load vector FILE --class {patterns[0]}`"
    usual = _LOADERS.get(theme) or (
        "`pgwind load osm` or `pgwind load atkis`" if theme in _MAPPED_THEMES else ""
    )
    if rule.dataset_kind:
        usual = " or ".join(f"`pgwind load {kind}`" for kind in rule.dataset_kind if kind != "vector")
    return f"the class {' or '.join(patterns)}", f"Use {usual}, or {own}." if usual else f"Use {own}."
