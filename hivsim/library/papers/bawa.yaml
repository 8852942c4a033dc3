title: Bawa, infection age with a death rate that has a pole
paper: bawa
model: bawa
assumed: [alpha, S, I0]
time: {start: 0, end: 100, points: 501}

tables:
  # The printed column cannot come from (47), which is at most (1 - theta)*beta*T - 1 = -0.82.
  # The origin is unstable all the same: beta - mu is one of its roots.
  table1:
    title: Table 1, stability of the zero state
    columns: {D1: D1, root at the origin: beta - mu}
    rows:
      - {set: {K: 0.3}, printed: {D1: 0.0008826}}
      - {set: {K: 0.4}, printed: {D1: 0.0014138}}
      - {set: {K: 0.5}, printed: {D1: 0.0011976}}
      - {set: {K: 0.6}, printed: {D1: 0.0010943}}
      - {set: {K: 0.7}, printed: {D1: 0.0009917}}
      - {set: {K: 0.8}, printed: {D1: 0.00088181}}
      - {set: {K: 0.9}, printed: {D1: 0.0007878}}
  table2:
    title: Table 2 as transcribed, then D2 beside the true rightmost roots at the values of Table 1
    columns:
      # D2 belongs to an endemic state, so it is left undefined where the paper's I* (y) is negative.
      D2: if(y > 0, D2, sqrt(y))
      real: if(y > 0, leading_real, sqrt(y))
      imaginary: if(y > 0, leading_imag, sqrt(y))
    rows:
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.001, theta: 0}
        printed: {D2: 0.02328541}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.002, theta: 0}
        printed: {D2: 0.02325401}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.003, theta: 0}
        printed: {D2: 0.02355326}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.004, theta: 0}
        printed: {D2: 0.02368585}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.005, theta: 0}
        printed: {D2: 0.02381756}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.006, theta: 0}
        printed: {D2: 0.02394839}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.007, theta: 0}
        printed: {D2: 0.02407834}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.008, theta: 0}
        printed: {D2: 0.02420741}
      - label: K = 0 leaves no ages
        set: {K: 0, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.009, theta: 0}
        printed: {D2: 0.02433560}
      - label: beta = 0 makes I* negative
        set: {K: 1, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.001, theta: 0}
        printed: {D2: 0.02446291}
      - {label: values of Table 1, set: {K: 0.1}}
      - {label: values of Table 1, set: {K: 0.2}}
      - {label: values of Table 1, set: {K: 0.3}}
      - {label: values of Table 1, set: {K: 0.4}}
      - {label: values of Table 1, set: {K: 0.5}}
      - {label: values of Table 1, set: {K: 0.6}}
      - {label: values of Table 1, set: {K: 0.7}}
      - {label: values of Table 1, set: {K: 0.8}}
      - {label: values of Table 1, set: {K: 0.9}}
      - {label: values of Table 1, set: {K: 1}}

# The statements of the paper as transcribed, right or wrong. The model defines its x, y, D1 and D2.
# Nine rows of Table 2 have K = 0, which leaves no ages, so only the last one is here.
claims:
  - id: eq3
    source: eq. 3
    doubtful: the t may be a stray mark, as eqs. 13 and 27 use eq. 3 without it
    equations: {rho: -(t + sigma)*rho}
  - {id: eq12, source: eq. 12, at: endemic, measure: alpha*S*I, equals: (beta - mu)*S + theta*beta*I}
  - {id: eq19, source: eq. 19, at: endemic, measure: I, equals: (alpha*S*I + (1 - theta)*beta*I)*p}
  - {id: eq20, source: eq. 20, at: endemic, equilibrium: {S: (1 - (1 - theta)*beta*p)/alpha}}
  - id: eq21
    source: eq. 21
    follows_from: eq20
    at: endemic
    equilibrium:
      I: (beta - mu)/alpha*(1 - (1 - theta)*beta*p)/((1 - (1 - theta)*beta*p) - theta*beta)
  - id: eq38
    source: eqs. 36-38, at the true equilibrium
    at: endemic
    definitions: &transform {b: integral(exp(-z*a)*survival)}
    characteristic: >-
      (beta - mu - alpha*I - z)*((alpha*S + (1 - theta)*beta)*b - 1) - alpha*I*(theta*beta - alpha*S)
  - id: eq39
    source: eq. 39
    at: disease-free
    definitions: *transform
    characteristic: (beta - mu - z)*((1 - theta)*beta*b - 1)
  - id: origin-stable
    source: after eq. 47, with the condition that eq. 41 has set for the other root
    stable: disease-free
    when: [beta < mu, D1 < 0]
  - {id: origin-unstable, source: after eq. 47, unstable: disease-free, when: D1 > 0}
  # The seven rows come from one calculation, so they count as one slip.
  - {id: table1-K0.3, source: table 1, parameters: {K: 0.3}, measure: D1, equals: 0.0008826}
  - id: table1-K0.4
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.4}
    measure: D1
    equals: 0.0014138
  - id: table1-K0.5
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.5}
    measure: D1
    equals: 0.0011976
  - id: table1-K0.6
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.6}
    measure: D1
    equals: 0.0010943
  - id: table1-K0.7
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.7}
    measure: D1
    equals: 0.0009917
  - id: table1-K0.8
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.8}
    measure: D1
    equals: 0.00088181
  - id: table1-K0.9
    source: table 1
    follows_from: table1-K0.3
    parameters: {K: 0.9}
    measure: D1
    equals: 0.0007878
  - id: D1-positive
    source: after table 1, over the values of that table
    follows_from: table1-K0.3
    vary: [K]
    ranges: {K: [0.3, 0.9]}
    holds: D1 > 0
    when: beta > mu
  - {id: origin-growing, source: after table 1, unstable: disease-free, when: beta > mu, conclusion: true}
  - id: origin-conclusion
    source: conclusion
    conclusion: true
    stable: disease-free
    when: [beta < mu, D1 < 0]
  # With (20) and (38) put right, F(0)*G'(0) > 0 does imply stability.
  - {id: eq63, source: eq. 63, stable: endemic, when: D2 > 0, follows_from: eq38, conclusion: true}
  - id: eq63-true-equilibrium
    source: eq. 63, with eqs. 61-62 at the true equilibrium
    follows_from: eq38
    definitions:
      F0: (beta - mu - alpha*I)*((alpha*S + (1 - theta)*beta)*p - 1) - alpha*I*(theta*beta - alpha*S)
      G1: 1 - (alpha*S + (1 - theta)*beta)*((beta - mu - alpha*I)*A + p)
    stable: endemic
    when: F0*G1 > 0
  - id: eq63-otherwise
    source: before eq. 63, at assumed values with a longer infection
    doubtful: the words "stability or otherwise" may not claim this, as eq. 63 is only sufficient
    parameters: {beta: 0.04, mu: 0.02, alpha: 1e-4, theta: 0.7, delta: 0.1, T: 15, K: 1.5}
    unstable: endemic
    when: D2 < 0
  - id: table2-last-row
    source: table 2
    doubtful: the columns of K and beta look cut short, as beta is 0 in every row
    description: The non-zero state, which the table calls stable, exists
    parameters: {K: 1, beta: 0, delta: 0.01, mu: 0.015, alpha: 0.001, theta: 0, T: 1}
    vary: []
    holds: y > 0
