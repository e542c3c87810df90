"""Ten rounds of `suggest` on one Excel sheet, with what happens to a sheet in a real laboratory.

It writes experiments.xlsx anew. What a person would do in Excel is done here with openpyxl.
"""

import math

import openpyxl
import pandas as pd

import nsls

SHEET = "experiments.xlsx"
COLUMNS = ["Heat (°C)", "Catalyst", "Solvent", "Cost", "Purity", "Notes"]
COST, PURITY = 3, 4  # Their places in a row.


def recipe(most_heat: float) -> nsls.Problem:
    space = {
        "heat": nsls.Real(20, most_heat),
        "catalyst": nsls.Real(0.001, 1, log=True),
        "solvent": nsls.Choice(["water", "ethanol", "acetone"]),
    }
    return nsls.Problem(None, space=space, objective_names=["cost", "purity"], maximize=["purity"])


def experiment(heat: float, catalyst: float, solvent: str, error: float) -> list[float | str]:
    """Stands in for the laboratory."""
    if solvent == "acetone" and heat > 56:  # It boils off.
        return ["failed", "failed"]
    speed = {"water": 1, "ethanol": 2, "acetone": 3}[solvent]
    purity = 100 * (1 - math.exp(-speed * heat * catalyst**0.5 / 20))
    return [round(heat / 10 + 20 * catalyst + speed**2, 2), round(purity - error, 1)]


def plan(problem: nsls.Problem, count: int, note: str = "") -> None:
    book.save(SHEET)
    for heat, catalyst, solvent in nsls.suggest(problem, SHEET, count).itertuples(index=False):
        # The thermostat takes whole degrees, and the scales show three digits.
        sheet.append([round(heat), float(f"{catalyst:.3g}"), solvent, None, None, note])


def measure() -> None:
    for row in sheet.iter_rows(min_row=3):
        if row[PURITY].value is None:
            design = [cell.value for cell in row[:COST]]
            row[COST].value, row[PURITY].value = experiment(*design, error=row[0].row % 5 / 5)


book = openpyxl.Workbook()
sheet = book.active
sheet.append(["Screening of solvents"])
sheet.append(COLUMNS)
problem = recipe(most_heat=40)
for number in range(1, 11):
    if number == 7:
        problem = recipe(most_heat=90)  # A wider bound.
    plan(problem, 4)
    if number == 2:
        sheet.append([32, 0.1, "water", None, None, "an idea of our own"])
    if number == 3:
        sheet.append([*(cell.value for cell in sheet[4][:COST]), None, None, "a repeat"])
    if number == 4:
        plan(problem, 2, "asked for while four were under way")
    measure()
    if number == 5:
        mistyped = sheet.cell(sheet.max_row, PURITY + 1)
        right, mistyped.value = mistyped.value, "9O.5"
        try:
            plan(problem, 4)
        except nsls.InputError as error:
            print(error)
        mistyped.value = 905  # A wrong number goes unnoticed for a round.
    if number == 6:
        mistyped.value = right
    if number == 8:
        sheet.cell(sheet.max_row, PURITY + 1).value = None  # This one comes a round later.
    print(f"Round {number}: {sheet.max_row - 2} experiments")
book.save(SHEET)

best = nsls.Optimizer(problem, known=SHEET).result().to_dataframe()
with pd.option_context("display.max_rows", 12):
    print(best.sort_values("cost"))
