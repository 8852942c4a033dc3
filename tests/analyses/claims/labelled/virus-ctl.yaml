# Virus with a CTL response z. R0 = 4. Without CTL, (x, y, v) = (25, 15, 150).
# With CTL, y = b/c = 2, v = k*b/(u*c) = 20, x = 71.4286 and z = 0.92857.
states: {x: 100, y: 1, v: 1, z: 0.1}
infected: [y, v]
parameters: {lambda: 10, d: 0.1, beta: 0.002, a: 0.5, k: 50, u: 5, p: 1, c: 0.2, b: 0.4}
equations:
  x: lambda - d*x - beta*x*v
  y: beta*x*v - a*y - p*y*z
  v: k*y - u*v
  z: c*y*z - b*z
claims:
  - {id: true-ctl-free-state, equilibrium: {x: a*u/(beta*k), y: lambda/a - d*u/(beta*k), z: 0}}
  # k and u are swapped in v, and x is then computed with that v.
  - {id: false-virus-level, equilibrium: {y: b/c, v: u*b/(k*c)}}
  - {id: false-target-cells-from-virus-level, equilibrium: {x: lambda/(d + beta*u*b/(k*c))}}
  # Both numbers are cut off. 71.45 is neither cut off nor rounded.
  - {id: true-digits-cut-off, equilibrium: {x: 71.42, z: 0.928}}
  - {id: false-last-digit, equilibrium: {x: 71.45, y: 2}}
  # Routh-Hurwitz holds wherever the state with CTL exists.
  - {id: true-ctl-state-stable, stable: endemic, when: star(z) > 0}
