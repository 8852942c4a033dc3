title: Umar, Olowofeso and Ademiluyi (2008), horizontal transmission in two age groups
paper: umar2008
model: umar2008
description: The paper has no numbers or figures. These show its results at assumed values.
assumed: [r0, c1, c2, mu1, mu2, k1, k2, pi1, pi2, beta2]
time: {start: 0, end: 40, points: 201}

figures:
  force: {title: Infected adults by force of infection, y: i2, by: beta2, values: [0.01, 0.02, 0.04]}
  ageing:
    title: Infection persists in adults at every rate of ageing
    x: c1
    range: {from: 0.01, to: 0.5, points: 50}
    y: [equilibrium(i2)]
    by: beta1
    values: [0, 0.005, 0.02]

tables:
  equilibria:
    title: The steady state, beside the R0 of equation (32)
    columns:
      i1: equilibrium(i1)
      i2: equilibrium(i2)
      eq. (32): c1*pi1/(pi2*((r0 + c1 + mu1 + k1) + (r0 + c2 + mu2 + k2)))
    rows:
      - {label: adults alone at risk, set: {beta1: 0}}
      - {label: children at risk too, set: {beta1: 0.005}}

# The statements of the paper as transcribed, right or wrong. It sets beta1 = 0 after (15) and for (30),
# and keeps beta1 free from (20) to (29) and in its theorem.
claims:
  - id: fractions-sum
    source: after eq. 14
    doubtful: eq. 13 defines the fractions in two ways, and on the first they sum to 1 by definition
    model: umar2008-groups
    invariant: [s1 + i1 == 1, s2 + i2 == 1]
  - id: eq19
    source: eq. 19, with beta1 = 0 as after eq. 15
    model: umar2008-groups
    parameters: {beta1: 0}
    equations: {s1: pi2/pi1*f2*(s2 + i2) - (r0 + c1 + mu1)*s1}
  - id: eq20
    source: eq. 20
    model: umar2008-groups
    equations: {i1: beta1*s1 - (r0 + c1 + mu1 + k1)*i1}
  - id: eq21
    source: eq. 21
    model: umar2008-groups
    equations: {s2: c1*pi1/pi2*s1 + beta2*s2 - (r0 + c2 + mu2)*s2}
  - id: eq22
    source: eq. 22
    model: umar2008-groups
    equations: {i2: c1*pi1/pi2*i1 + beta2*s2 - (r0 + c2 + mu2 + k2)*i2}
  - id: i1-solution
    source: eq. 25
    definitions: &umar
      a: r0 + c1 + mu1 + k1
      b: r0 + c2 + mu2 + k2
      c: c1*pi1/pi2
      S: >-
        (a + b)*c*beta1 - (c*beta1^2 + a*beta2 + a*b*beta2 - 2*a*beta1*beta2 + b*beta1*beta2
        + c*beta1*beta2 - beta1^2*beta2 + beta1*beta2^2)
      D: beta1*c*(b + beta2)
      T: >-
        a*c*beta1 - c*beta1^2 + a^2*beta2 - a*b*beta2 + 2*a*beta1*beta2 - b*beta1*beta2
        + beta1^2*beta1 - a*beta2^2 - beta1*beta2^2
      p: (b + beta2)*(a^2 - a*b - 2*a*beta1 - b*beta1 + beta1^2 - a*beta2 - beta1*beta2)
      R32: c1*pi1/(pi2*(a + b))
    solution: {i1: 1/(a + beta1) - beta1/(a + beta1)*exp(-(a + beta1)*t)}
  - id: i2-solution
    source: eq. 25
    doubtful: powers and subscripts in S and T look damaged, as in beta1^2*beta1
    definitions: *umar
    solution: {i2: -S/p + D/p*exp(-(a + beta1)*t) - T/p*exp(-(b + beta2)*t)}
  # The paper leaves its constants of integration open. Here they fit the start of (19)-(22) as printed.
  - id: s1-solution
    source: after eq. 25
    doubtful: c has two definitions, and squares may have been lost from the denominators
    model: &printed
      states: {s1: 1, s2: 1, i1: 0, i2: 0}
      parameters: {f2: 0.08}
      equations:
        s1: pi2/pi1*f2*(s2 + i2) - (r0 + c1 + mu1)*s1
        s2: c1*pi1/pi2*s1 + beta2*s2 - (r0 + c2 + mu2)*s2
        i1: beta1*s1 - (r0 + c1 + mu1 + k1)*i1
        i2: c1*pi1/pi2*i1 + beta2*s2 - (r0 + c2 + mu2 + k2)*i2
    definitions: &susceptible
      a: r0 + c1 + mu1 + k1
      b: r0 + c2 + mu2 + k2
      c: 2*r0 + c1 + c2 + mu1 + mu2 - beta2
      k: r0 + c2 + mu2 - beta2
      A: r0 + c1 + mu1
      B: pi2/pi1*f2
      M: c1*pi1/pi2
      D: B*(A/B - M)
      slow: (c - sqrt(c^2 - 4*D))/2
      fast: (c + sqrt(c^2 - 4*D))/2
      A1: A/((1 - c)*(a + beta1) + D)
      B1: B/((1 - c)*(b + beta2) + D)
      start: 1 + A1 - B1
      slope: B - A - (a + beta1)*A1 + (b + beta2)*B1
      alpha1: (slope + fast*start)/(fast - slow)
      alpha2: start - alpha1
      M1: 2*k*M/(2*slow - k)
      M2: 2*M/(2*fast - k)
      A2: A/((1 - c)*(a + beta1 + D)*(a + beta1 - k))
      B2: B/((1 - c)*(a + beta2 + D)*(a + beta2 - k))
      alpha3: 1 + M1 + M2 + A2 + B2
    when: c^2 > 4*D
    solution:
      s1: alpha1*exp(-slow*t) + alpha2*exp(-fast*t) - A1*exp(-(a + beta1)*t) + B1*exp(-(b + beta2)*t)
  - id: s2-solution
    source: after eq. 25, reading its η1 as k, its e as c and its c - 4D as c^2 - 4D
    doubtful: η1 is not defined, c has two definitions, and letters and powers look damaged
    model: *printed
    definitions: *susceptible
    when: c^2 > 4*D
    solution:
      s2: -M1*exp(-slow*t) - M2*exp(-fast*t) - A2*exp(-(a + beta1)*t) - B2*exp(-(b + beta2)*t) + alpha3
  - id: i1-limit
    source: after eq. 25
    follows_from: i1-solution
    definitions: *umar
    equilibrium: {i1: 1/(a + beta1)}
  - id: i2-limit
    source: after eq. 25
    doubtful: it rests on S, whose powers look damaged
    definitions: *umar
    equilibrium: {i2: (D - S)/p}
  # The limit of s2 repeats this numerator. It is 0 when beta1 = 0, unlike (30).
  - id: i2-limit-expanded
    source: after eq. 25
    definitions: *umar
    when: (1 - b - 2*beta1 - beta2)*a > (beta1 + b + beta2)*beta1
    equilibrium:
      i2: >-
        ((b + beta1 + beta2)*beta1*c + (b + c - 2*a - beta1 + beta2)*beta1*beta2)
        /((b + beta2)*((1 - b - 2*beta1 - beta2)*a - (beta1 + b + beta2)*beta1))
  - {id: eq28, source: eq. 28, equilibrium: {i1: beta1/(beta1 + r0 + c1 + mu1)}}
  - id: eq29
    source: eq. 29
    equilibrium:
      i2: (c1*beta1*pi1/pi2/(beta1 + r0 + c1 + mu1 + k1) + beta2)/(beta2 + r0 + c2 + mu2 + k2)
  - id: eq30
    source: eq. 30
    parameters: {beta1: 0}
    equilibrium: {i1: 0, i2: beta2/(beta2 + r0 + c2 + mu2 + k2)}
  - {id: disease-free, source: after eq. 29, parameters: {beta1: 0, beta2: 0}, exists: disease-free}
  - id: theorem
    source: eq. 31
    conclusion: true
    definitions: *umar
    stable: endemic
    when: (beta1 + a)*(beta2 + b) > c
  - id: jacobian
    source: proof of the theorem
    definitions: *umar
    jacobian: [[-(beta1 + a), 0], [c, -(beta2 + b)]]
  - id: trace
    source: proof of the theorem, as minus the trace
    charpoly: {1: (beta1 + beta2) + (c1 + c2) + (mu1 + mu2) + (k1 + k2)}
  - id: determinant
    source: proof of the theorem
    definitions: *umar
    charpoly: {2: (beta1 + a)*(beta2 + b) - c}
  - id: condition-needed
    source: proof of the theorem
    follows_from: determinant
    description: The determinant is positive only when (31) holds
    definitions: *umar
    holds: (beta1 + a)*(beta2 + b) > c
    when: (beta1 + a)*(beta2 + b) > 0
  - id: R0
    source: eq. 32, with the force of infection of eq. 15
    model: umar2008-dynamic
    R0: c1*pi1/(pi2*((r0 + c1 + mu1 + k1) + (r0 + c2 + mu2 + k2)))
  - {id: persistence, source: after eq. 32, definitions: *umar, stable: endemic, when: R32 > 1}
  - id: extinction
    source: after eq. 32, reading its second R0 > 1 as R0 < 1, with the force of infection of eq. 15
    conclusion: true
    follows_from: R0
    model: umar2008-dynamic
    stable: disease-free
    when: c1*pi1/(pi2*((r0 + c1 + mu1 + k1) + (r0 + c2 + mu2 + k2))) < 1
  - id: eq33
    source: eq. 33
    definitions: *umar
    holds: R32 < 1
    when: [pi1 > pi2, c1 < pi2/(pi1 - pi2)*((r0 + mu1 + k1) + b)]
  - {id: ageing-abstract, source: abstract, measure: star(i2), decreases_with: c1, conclusion: true}
  - {id: ageing, source: conclusion, measure: star(i2), increases_with: c1, conclusion: true}
  - {id: progression, source: conclusion, measure: star(i2), decreases_with: k2, conclusion: true}
