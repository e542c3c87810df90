"""A study at the size that the command line asks for."""

from dataclasses import replace

from nsls.experiments.config.study import Budget, Contender, Study

QUICK_RUNS, QUICK_SHRINK = 2, 50


def resized(study: Study, runs: int | None, quick: bool) -> Study:
    """`altered` says how it differs."""
    if not study.contenders:
        return study
    runs = runs or (min(QUICK_RUNS, study.runs) if quick else study.runs)
    changes = [f"{runs} of {study.runs} runs"] if runs < study.runs else []
    budgets, contenders = study.budgets, study.contenders
    if quick:
        least = 3 * max(max(c.population.values(), default=1) for c in study.contenders)
        small = [
            Budget(generations=-(-budget.amount // QUICK_SHRINK))
            if budget.evaluations is None
            else Budget(evaluations=min(budget.amount, max(least, budget.amount // QUICK_SHRINK)))
            for budget in budgets
        ]
        shrunk = dict(zip(budgets, small, strict=True))
        contenders = tuple(_under(shrunk, contender) for contender in contenders)
        budgets = tuple(dict.fromkeys(small))
        changes.append(f"about 1/{QUICK_SHRINK} of the budget")
    altered = f"Reduced study: {' and '.join(changes)}." if changes else None
    if runs > study.runs and not altered:
        altered = f"Enlarged study: {runs} runs in place of {study.runs}."
    changed = replace(study, runs=runs, budgets=budgets, contenders=contenders, altered=altered)
    return replace(changed, original=study) if altered else study


def _under(shrunk: dict[Budget, Budget], contender: Contender) -> Contender:
    """Imported runs cannot shrink, and stand beside the smaller budgets as they are."""
    if not contender.imported:
        return contender
    fronts = {(shrunk[b], label): runs for (b, label), runs in contender.imported.fronts.items()}
    return replace(contender, imported=replace(contender.imported, fronts=fronts))
