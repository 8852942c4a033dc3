title: Sharma (2019), treatment and vertical transmission in two age groups
paper: sharma
model: sharma
description: The paper gives no b, time span, sweep values or starts for figures 1 and 2; they are assumed.
assumed: [b]
time: {start: 0, end: 30, points: 301}
# The paper's method. At this step it is within 1e-9 of the exact solution.
solver: {method: rk4, step: 0.05}
sweep:
  sigma2: [0.2, 0.4, 0.6]
  gamma2: [0.124, 0.224, 0.324]
measures: [equilibrium(i1), equilibrium(i2), equilibrium(u1), equilibrium(u2)]

figures:
  fig1:
    title: Trajectories of the adults' fractions from assumed starts
    x: i2
    y: u2
    starts: [{i2: 0.32, u2: 0.115}, {i2: 0.3, u2: 0.25}, {i2: 0.05, u2: 0.22}, {i2: 0.05, u2: 0.02}]
  fig2:
    title: Trajectories of the children's fractions from assumed starts
    x: i1
    y: u1
    starts: [{i1: 0.0396, u1: 0.068}, {i1: 0.035, u1: 0.16}, {i1: 0.001, u1: 0.17}, {i1: 0.01, u1: 0.02}]
  fig3: {title: Untreated adults at assumed treatment rates, y: i2, by: sigma2}
  fig4: {title: Untreated children at assumed treatment rates of adults, y: i1, by: sigma2, scale: log}
  fig5: {title: Treated adults at assumed treatment rates, y: u2, by: sigma2}
  fig6: {title: Treated children at assumed treatment rates of adults, y: u1, by: sigma2}
  fig7: {title: Treated children at assumed forces of infection, y: u1, by: gamma2}
  fig8: {title: Untreated children at assumed forces of infection, y: i1, by: gamma2, scale: log}
  fig9: {title: Untreated adults at assumed forces of infection, y: i2, by: gamma2}
  fig10: {title: Treated adults at assumed forces of infection, y: u2, by: gamma2}

tables:
  equilibrium:
    title: The endemic equilibrium, as printed and as computed
    columns: {i1: equilibrium(i1), i2: equilibrium(i2), u1: equilibrium(u1), u2: equilibrium(u2)}
    rows:
      - printed: {i1: 0.03983271411, i2: 0.3257746976, u1: 0.06865540307, u2: 0.1202275282}

# The statements of the paper as transcribed, right or wrong.
claims:
  - id: A-equation
    source: eq. 2.4
    model: sharma-pde
    equations: {A: theta*U + nu*I - (d + mu)*U}
  - id: force
    source: before eq. 3.9, reading P1 and P2 as shares of the population, as that step does
    model: sharma-dynamic
    when: P1 + P2 == 1
    measure: alpha2
    equals: rho22*P2*i2
  - id: s2-equation
    source: the six equations after 3.16
    model: sharma-groups
    equations:
      s2: lambda2*P1/P2*s1 - (alpha2 + gamma2 + q + c2 + mu2)*s1
  - id: s1-equation
    source: eq. 3.11
    model: sharma-groups
    equations:
      s1: lambda2*P2/P1*(s2 + (1 - epsilon)*i2 + b*u2) - (q + c1 + mu1)*s1
  # The steady age distribution of (3.2) needs lambda2*P2/P1 = q + c1 + mu1 and c1*P1/P2 = q + c2 + mu2. The
  # paper's values meet neither, so the sums drift even without infection.
  - id: fractions-sum
    source: before eq. 4.1
    description: s + i + u stays 1 in each group, at the paper's values
    model: sharma-groups
    vary: []
    invariant: [s1 + i1 + u1 == 1, s2 + i2 + u2 == 1]
  - id: positivity
    source: lemma 1, while the states are fractions of their groups
    when: [i1 + u1 <= 1, i2 + u2 <= 1]
    invariant: [i1 >= 0, i2 >= 0, u1 >= 0, u2 >= 0]
  - id: equations
    source: eqs. 5.1-5.4
    definitions: &sharma
      m1: epsilon*(1 - p)*P2*lambda2/P1
      m2: q + c1 + sigma1 + nu1 + mu1
      m3: c1*P1/P2
      m4: alpha2 + gamma2
      m5: q + alpha2 + gamma2 + c2 + sigma2 + nu2 + mu2
      m6: epsilon*p*P2*lambda2/P1
      m7: (1 - b)*P2*lambda2/P1
      m8: q + c1 + theta1 + mu1
      m9: q + c2 + theta2 + mu2
      omega: (m6 + m7*sigma2/m9 + m1*sigma1/m2)/(m8*m9 - m3*m7)
    equations:
      i1: m1*i2 - m2*i1
      i2: m3*i1 + m4 - m4*u2 - m5*i2
      u1: m6*i2 + m7*u2 + sigma1*i1 - m8*u1
      u2: m3*u1 + sigma2*i2 - m9*u2
  - id: closed-form
    source: after eq. 5.4
    definitions: *sharma
    equilibrium:
      i1: m1/m2*star(i2)
      i2: m4/(m4*(sigma2/m9 + m3*omega) + (m5*m2 - m1*m3)/m2)
      u1: m9*omega*star(i2)
      u2: (sigma2/m9 + m3*omega)*star(i2)
  - id: existence
    source: after eq. 5.4
    definitions: *sharma
    exists: endemic
    when: [m8*m9 > m3*m7, m2*m5 > m1*m3]
  - id: existence-restated
    source: after eq. 5.4, in the parameters
    exists: endemic
    when:
      - lambda2*(1 - b)*c1 > (c1 + q + theta1 + mu1)*(c2 + q + theta2 + mu2)
      - >-
        (q + alpha2 + gamma2 + c2 + sigma2 + nu2 + mu2)*(q + c1 + sigma1 + nu1 + mu1)
        > epsilon*(1 - p)*c1*lambda2
  - id: disease-free
    source: abstract and conclusion, with the force of eq. 2.8, as the abstract rules out a constant one
    conclusion: true
    model: sharma-dynamic
    exists: disease-free
  - id: M1
    source: before eq. 5.5
    description: The variational matrix
    definitions: *sharma
    jacobian:
      - [-m2, m1, 0, 0]
      - [m3, -m5, 0, -m4]
      - [sigma1, m6, -m8, m7]
      - [0, sigma2, m3, -m9]
  - {id: a1, source: eq. 5.5, definitions: *sharma, charpoly: {1: m2 + m5 + m8 + m9}}
  - id: a2
    source: eq. 5.5
    definitions: *sharma
    charpoly:
      2: m5*m8 + m2*m9 + m2*m8 + m5*m9 + (m8*m9 - m3*m7) + sigma2*m4 + (m2*m5 - m1*m3)
  - id: a3
    source: eq. 5.5
    definitions: *sharma
    charpoly:
      3: >-
        (m8 + m9)*(m2*m5 - m1*m3) + m2*m5*m9 + (m2 + m5)*(m8*m9 - m3*m7)
        + sigma2*m2*m4 + sigma2*m4*m8 + m3*m4*m6
  - id: a4
    source: eq. 5.5
    definitions: *sharma
    charpoly:
      4: (m2*m5 - m1*m3)*(m8*m9 - m3*m7) + sigma2*m2*m4*m8 + m2*m3*m4*m6 + sigma1*m1*m3*m4
  - id: coefficients-positive
    source: after eq. 5.5
    description: The printed a1 to a4 are positive where the conditions of existence hold
    definitions: *sharma
    when: [m8*m9 > m3*m7, m2*m5 > m1*m3]
    holds:
      - m2 + m5 + m8 + m9 > 0
      - m5*m8 + m2*m9 + m2*m8 + m5*m9 + (m8*m9 - m3*m7) + sigma2*m4 + (m2*m5 - m1*m3) > 0
      - >-
        (m8 + m9)*(m2*m5 - m1*m3) + m2*m5*m9 + (m2 + m5)*(m8*m9 - m3*m7)
        + sigma2*m2*m4 + sigma2*m4*m8 + m3*m4*m6 > 0
      - (m2*m5 - m1*m3)*(m8*m9 - m3*m7) + sigma2*m2*m4*m8 + m2*m3*m4*m6 + sigma1*m1*m3*m4 > 0
  # Lemma 2 and theorem 1 are stated for any values, and the paper's own lack a steady age distribution. Both
  # hold for values that have one.
  - id: omega
    source: "lemma 2, eq. 5.6"
    follows_from: fractions-sum
    attracting: &omega [0 <= i1 + u1 <= 1, 0 <= i2 + u2 <= 1]
  - id: omega-invariant
    source: eq. 5.6, as it follows from the steady age distribution of eq. 3.2
    when: [lambda2*P2/P1 == q + c1 + mu1, c1*P1/P2 == q + c2 + mu2]
    invariant: *omega
  - id: theorem1
    source: theorem 1
    conclusion: true
    definitions: *sharma
    globally_stable: endemic
    when: [m8*m9 > m3*m7, m2*m5 > m1*m3, 3*(m1 + m3)^2 < 2*m2*m5]
  - id: lyapunov
    source: eq. 5.7 under eqs. 5.8-5.12, with k1 = 1, k3 = m4/sigma2 and any k2
    model: {parameters: {k2: 1}}
    definitions: {<<: *sharma, k3: m4/sigma2}
    at: endemic
    lyapunov: ((i1 - star(i1))^2 + (i2 - star(i2))^2 + k2*(u1 - star(u1))^2 + k3*(u2 - star(u2))^2)/2
    when:
      - (m1 + m3)^2 < 2/3*m2*m5
      - k2^2*m6^2 < 4/9*m5*m8*k2
      - (k2*m7 + k3*m3)^2 < 2/3*m8*m9*k2*k3
      - k2^2*sigma1^2 < 2/3*m2*m8*k2

  - id: equilibrium
    source: numerical analysis
    equilibrium: {i1: .03983271411, i2: .3257746976, u1: .06865540307, u2: .1202275282}
  - id: equilibrium-any-b
    source: numerical analysis
    follows_from: equilibrium
    description: The ratio of the printed i1* and i2*, which does not depend on the assumed b
    measure: star(i1)/star(i2)
    equals: 0.12227
  - id: eigenvalues
    source: numerical analysis, with the minus sign that the text implies
    doubtful: only the digits of one of the four eigenvalues survive, and they depend on the assumed b
    eigenvalues: [-.8314444099]
  - {id: local, source: numerical analysis, stable: endemic, vary: [], conclusion: true}
  - {id: global, source: figs. 1-2, globally_stable: endemic, vary: []}
  - {id: fig3, source: fig. 3, measure: star(i2), decreases_with: sigma2, vary: [sigma2], conclusion: true}
  - {id: fig4, source: fig. 4, measure: star(i1), decreases_with: sigma2, vary: [sigma2]}
  - {id: fig5, source: fig. 5, measure: star(u2), increases_with: sigma2, vary: [sigma2]}
  - {id: fig6, source: fig. 6, measure: star(u1), increases_with: sigma2, vary: [sigma2]}
  - {id: fig7, source: fig. 7, measure: star(u1), increases_with: gamma2, vary: [gamma2]}
  - {id: fig8, source: fig. 8, measure: star(i1), increases_with: gamma2, vary: [gamma2]}
  - {id: fig9, source: fig. 9, measure: star(i2), increases_with: gamma2, vary: [gamma2], conclusion: true}
  - {id: fig10, source: fig. 10, measure: star(u2), increases_with: gamma2, vary: [gamma2]}
  - {id: contact, source: conclusion, measure: star(i2), increases_with: alpha2, vary: [alpha2]}
