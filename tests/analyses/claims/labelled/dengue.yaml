# Hosts (s, i) and mosquitoes (e, w) as shares, with incubation in the mosquito.
# R0^2 = m*a^2*b*c*nu/((gamma + mu)*g*(nu + g)) = 7.5, and the next-generation radius is 2.739.
states: {s: 0.99, i: 0.01, e: 0, w: 0}
infected: [i, e, w]
parameters:
  {m: 3, a: 0.5, b: {value: 0.4, max: 1}, c: {value: 0.5, max: 1}, gamma: 0.09, mu: 0.01, nu: 0.1, g: 0.1}
equations:
  s: mu - m*a*b*s*w - mu*s
  i: m*a*b*s*w - (gamma + mu)*i
  e: a*c*i*(1 - e - w) - (nu + g)*e
  w: nu*e - g*w
claims:
  - {id: true-r0-squared-value, R0: 7.50}
  - {id: true-r0-root-formula, R0: sqrt(m*a^2*b*c*nu/((gamma + mu)*g*(nu + g)))}
  # A full cycle takes two bites.
  - {id: false-r0-one-bite, R0: sqrt(m*a*b*c*nu/((gamma + mu)*g*(nu + g)))}
  - {id: false-r0-value-from-r0-one-bite, R0: 3.873}
  # nu/(nu + g) rises with nu.
  - {id: false-faster-incubation-helps, measure: R0, decreases_with: nu}
  - {id: true-same-threshold, holds: (m*a^2*b*c*nu > (gamma + mu)*g*(nu + g)) == (R0 > 1)}
