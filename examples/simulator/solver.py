"""A stand-in for a structural solver: a program that reads a design and prints its response.

    echo "4 2.0 40 5000" | python solver.py

The design is an aluminium panel, 1000 mm by 400 mm, with ribs along it, simply supported and loaded
in the middle. The input is the number of ribs, the wall and the ribs' height in mm, and the load in
N. The output is the mass in kg, the stiffness in N/mm and the largest stress in MPa.
"""

import sys

SPAN, WIDTH, MODULUS, DENSITY = 1000, 400, 70_000, 2.7e-6

fields = input().split()
ribs, (wall, height, load) = int(fields[0]), map(float, fields[1:])
if height > 35 * wall:
    sys.exit("the ribs buckle, and the solution does not converge")

skin, webs = WIDTH * wall, ribs * wall * height
apart = (height + wall) / 2  # The distance between the centroids of the skin and the ribs.
inertia = (skin * wall**2 + webs * height**2) / 12 + skin * webs / (skin + webs) * apart**2
to_the_tip = height / 2 + apart * skin / (skin + webs)
mass = DENSITY * SPAN * (skin + webs)
print(mass, 48 * MODULUS * inertia / SPAN**3, load * SPAN / 4 * to_the_tip / inertia)
