"""A study at the size that the command line asks for."""

from dataclasses import replace

from nsls.experiments.config.study import Budget, Study

QUICK_RUNS, QUICK_SHRINK = 2, 50


def resized(study: Study, runs: int | None, quick: bool) -> Study:
    """`altered` says how it differs."""
    if not study.contenders:
        return study
    runs = runs or (min(QUICK_RUNS, study.runs) if quick else study.runs)
    changes = [f"{runs} of {study.runs} runs"] if runs < study.runs else []
    budgets = study.budgets
    if quick:
        least = 3 * max(max(c.population.values(), default=1) for c in study.contenders)
        small = (
            Budget(generations=-(-budget.amount // QUICK_SHRINK))
            if budget.evaluations is None
            else Budget(evaluations=min(budget.amount, max(least, budget.amount // QUICK_SHRINK)))
            for budget in budgets
        )
        budgets = tuple(dict.fromkeys(small))
        changes.append(f"about 1/{QUICK_SHRINK} of the budget")
    altered = f"Reduced study: {' and '.join(changes)}." if changes else None
    if runs > study.runs and not altered:
        altered = f"Enlarged study: {runs} runs in place of {study.runs}."
    return replace(study, runs=runs, budgets=budgets, altered=altered)
