title: Omar and Naresh (2010), HIV/AIDS with an opportunistic infection
paper: omar
model: omar
description: The paper has no numbers or figures. These show its results at assumed values.
assumed: [Q0, beta1, d, delta1, delta2, delta3, alpha, alpha1, S, I, P, A, R]
time: {start: 0, end: 100, points: 401}

figures:
  threshold:
    title: Infection persists once R0 exceeds 1
    x: beta1
    range: {from: 0.02, to: 1.5, points: 75}
    y: [R0, equilibrium(I)]
  contact: {title: Infectives by contact rate, y: I, by: beta1, values: [0.2, 0.5, 1, 1.43]}
  stability:
    title: Trajectories approach the endemic equilibrium
    x: S
    y: I
    starts: [{S: 99000, I: 1000}, {S: 50000, I: 1000}, {S: 20000, I: 100}, {S: 2000, I: 40000}]

tables:
  equilibria:
    title: The stable equilibrium on each side of the threshold
    columns:
      R0: R0
      N: equilibrium(N)
      I: equilibrium(I)
      P: equilibrium(P)
      A: equilibrium(A)
      R: equilibrium(R)
    rows:
      - {label: disease-free, set: {beta1: 0.2}}
      - {label: endemic, set: {beta1: 1.43}}
  trends:
    title: The endemic equilibrium when one rate changes by a tenth
    columns: {I: equilibrium(I), A: equilibrium(A), R: equilibrium(R)}
    rows:
      - {label: baseline}
      - {label: more immigration, set: {Q0: 2200}}
      - {label: more contact, set: {beta1: 1.573}}
      - {label: slower progression, set: {delta1: 0.09, delta2: 0.063, delta3: 0.027}}
      - {label: more deaths from AIDS, set: {alpha: 1.1}}
      - {label: fewer natural deaths, set: {d: 0.018}}

# The statements of the paper as transcribed, right or wrong.
claims:
  - id: equations
    source: eqs. 6-10
    definitions: &omar
      delta: delta1 + delta2 + delta3
      gamma: alpha1*delta1/(alpha1 + d) + delta2
      D0: beta1/(delta + d)
      T: 1/(delta + d)
      Imax: Q0/d*(1 - (delta + d)/beta1)
      Pmax: delta1*Imax/(alpha1 + d)
    equations:
      N: Q0 - d*N - alpha*A
      I: beta1*(N - I - P - A - R)*I/N - (delta + d)*I
      P: delta1*I - (alpha1 + d)*P
      A: alpha1*P + delta2*I - (alpha + d)*A
      R: delta3*I - d*R
  - {id: growth, source: eq. 11, definitions: *omar, measure: growth_rate, equals: (D0 - 1)/T}
  - {id: D0, source: after eq. 11, definitions: *omar, R0: beta1/(delta + d)}
  - id: doubling
    source: eq. 12
    doubtful: brackets round D0 - 1 may have been lost, and it is right with them
    definitions: *omar
    measure: doubling_time
    equals: log(2)*T/D0 - 1
  - {id: E0, source: stability analysis, equilibrium: {N: Q0/d, I: 0, P: 0, A: 0, R: 0}}
  - id: endemic
    source: stability analysis
    description: The formulas of the endemic equilibrium
    definitions: *omar
    equilibrium:
      N: (Q0 - alpha*gamma/(alpha + d)*star(I))/d
      I: >-
        (beta1 - (delta + d))*Q0/d / (alpha*gamma/(d*(alpha + d))*(beta1 - (delta + d))
        + beta1*(1 + delta1/(alpha1 + d) + delta3/d + gamma/(alpha + d)))
      P: delta1/(alpha1 + d)*star(I)
      A: star(I)*gamma/(alpha + d)
      R: delta3*star(I)/d
  - id: existence
    source: stability analysis
    conclusion: true
    definitions: *omar
    exists: endemic
    when: D0 > 1
    only_when: [beta1 > delta + d, Q0 > alpha*gamma/(alpha + d)*star(I)]
  - {id: smaller-population, source: stability analysis, holds: star(N) < Q0/d, at: endemic}

  - {id: I-Q0, source: stability analysis, measure: star(I), increases_with: Q0}
  - {id: I-beta1, source: stability analysis, measure: star(I), increases_with: beta1}
  - {id: I-delta, source: stability analysis, definitions: *omar, measure: star(I), decreases_with: delta}
  - {id: A-Q0, source: stability analysis, measure: star(A), increases_with: Q0}
  - {id: A-beta1, source: stability analysis, measure: star(A), increases_with: beta1}
  # The paper has A* and R* rise with I* as delta falls, so their ratios to I* are held. If all three parts of
  # delta fall together, A* and R* can fall.
  - id: A-delta
    source: stability analysis, with delta changed through delta3 so that gamma is held
    measure: star(A)
    decreases_with: delta3
  - {id: A-alpha, source: stability analysis, measure: star(A), decreases_with: alpha}
  - {id: A-gamma, source: "stability analysis, by alpha1", measure: star(A), increases_with: alpha1}
  - {id: R-Q0, source: stability analysis, measure: star(R), increases_with: Q0}
  - {id: R-beta1, source: stability analysis, measure: star(R), increases_with: beta1}
  - id: R-delta
    source: stability analysis, with delta changed through delta1 and delta2 so that delta3 is held
    definitions: {progression: delta1 + delta2}
    measure: star(R)
    decreases_with: progression
  - {id: R-d, source: stability analysis, measure: star(R), decreases_with: d}

  - id: E0-stable
    source: local theorem (i)
    conclusion: true
    definitions: *omar
    stable: disease-free
    when: D0 < 1
  - id: E0-unstable
    source: local theorem (i)
    conclusion: true
    definitions: *omar
    unstable: disease-free
    when: D0 > 1
  - {id: local, source: local theorem (ii), stable: endemic, conclusion: true}
  - id: M-E0
    source: proof of the local theorem
    description: The variational matrix at the disease-free equilibrium
    definitions: *omar
    at: disease-free
    variables: [N, I, P, A, R]
    jacobian:
      - [-d, 0, 0, -alpha, 0]
      - [0, beta1 - (delta + d), 0, 0, 0]
      - [0, delta1, -(alpha1 + d), 0, 0]
      - [0, delta2, alpha1, -(alpha + d), 0]
      - [0, delta3, 0, 0, -d]
  - id: M-endemic
    source: proof of the local theorem
    doubtful: four minus signs may have been lost, since a1 and a2 of eq. 13 are right with them
    description: The variational matrix at the endemic equilibrium
    definitions: *omar
    at: endemic
    variables: [N, I, P, A, R]
    jacobian:
      - [-d, 0, 0, -alpha, 0]
      - [(beta1 - (delta + d))*I/N, beta1*I/N, beta1*I/N, beta1*I/N, beta1*I/N]
      - [0, delta1, -(alpha1 + d), 0, 0]
      - [0, delta2, alpha1, -(alpha + d), 0]
      - [0, delta3, 0, 0, -d]
  - id: a1
    source: eq. 13, reading its garbled first term as beta1*I/N
    at: endemic
    factor: lambda + d
    charpoly: {1: beta1*I/N + alpha + 3*d + alpha1}
  - id: a2
    source: eq. 13
    definitions: *omar
    at: endemic
    factor: lambda + d
    charpoly:
      2: 3*d^2 + 2*d*(alpha + alpha1) + alpha*alpha1 + delta*beta1*I/N + beta1*I/N*(alpha + alpha1 + 3*d)
  - id: a3
    source: eq. 13, reading its ααd as alpha*alpha1*d
    definitions: *omar
    at: endemic
    factor: lambda + d
    charpoly:
      3: >-
        d^2*(d + alpha + alpha1) + alpha*alpha1*d + (3*d^2 + 2*d*(alpha + alpha1)
        + alpha*(alpha1 + delta1 + delta3) + delta*(2*d + alpha1))*beta1*I/N
  - id: a4
    source: eq. 13, reading its δl² as delta*d^2 and its β as beta1
    doubtful: letters and subscripts are lost in several terms
    definitions: *omar
    at: endemic
    factor: lambda + d
    charpoly:
      4: >-
        (delta*alpha*d + delta*d^2 + alpha*d*(alpha1 + d) + d^2*(alpha1 + d) + (delta1 + delta3)*alpha*d
        + delta3*alpha*alpha1)*beta1*I/N + alpha*(delta*alpha1 + delta2)*(beta1 - (delta + d))*I/N

  - id: omega
    source: lemma
    definitions: *omar
    when: beta1 > delta + d
    attracting: &omega
      - 0 <= N <= Q0/d
      - 0 <= I <= Imax
      - 0 <= P <= Pmax
      - 0 <= A <= (alpha1*Pmax + delta2*Imax)/(alpha + d)
      - 0 <= R <= delta3*Imax/d
  - id: global
    source: global theorem, eq. 14
    conclusion: true
    globally_stable: endemic
    when: &condition14
      - alpha^2/(alpha + d) < d^2/(3*delta2)
      - alpha1^2/(alpha1 + d) < 2*delta2/(3*delta1)*(alpha + d)
  - id: lyapunov
    source: eq. 15, with the constants after eq. 16
    definitions:
      <<: *omar
      k1: d*star(N)/(2*beta1)
      k2: beta1*k1/(delta1*star(N))
      k3: beta1*k1/(delta2*star(N))
      k4: beta1*k1/(delta3*star(N))
    at: endemic
    when: *condition14
    region: *omega
    lyapunov: >-
      (N - star(N))^2/2 + k1*(I - star(I) - star(I)*log(I/star(I)))
      + k2*(P - star(P))^2/2 + k3*(A - star(A))^2/2 + k4*(R - star(R))^2/2
