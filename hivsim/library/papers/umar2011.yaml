title: Umar (2011), vaccination and treatment in two age groups
paper: umar2011
model: umar2011
description: The paper has no numbers or figures. These show its results at assumed values.
assumed: [Delta, omega0, c1, c2, mu1, mu2, m1, m2, alpha1, alpha2, gamma1, gamma2, alpha_r1, alpha_r2,
  k11, k12, k21, k22, pi11, pi12, pi21, pi22, sigma1, sigma2, s1, s2, v1, v2, i1, i2, r1, r2]
time: {start: 0, end: 100, points: 201}

figures:
  vaccination:
    title: Infectious fractions by vaccination rate of the younger group
    y: [i1, i2]
    by: sigma1
    values: [0, 0.05, 0.3, 0.6]
  control:
    title: R0 against vaccination and treatment of the younger group
    x: sigma1
    range: {from: 0, to: 0.6, points: 31}
    y: R0
    by: gamma1
    values: [0.1, 0.3, 0.6]

tables:
  equilibria:
    title: R0 and the stable equilibrium by vaccination rates
    columns: {R0: R0, i1: equilibrium(i1), i2: equilibrium(i2)}
    rows:
      - {label: no vaccination, set: {sigma1: 0, sigma2: 0}}
      - {label: slow vaccination, set: {sigma1: 0.05, sigma2: 0.03}}
      - {label: fast vaccination, set: {sigma1: 0.3, sigma2: 0.2}}

# The statements of the paper as transcribed, right or wrong. Closed forms are checked against the systems
# as printed, with constant forces. The paper leaves eta6 to be read off the equation of r2, and the name of
# theta4 is lost beside its formula.
claims:
  - id: treatment-equations
    source: eqs. 22-24, and r1 in eq. 25
    model: umar2011-treatment
    equations:
      s1: Delta - (c1 + omega0 + mu1 + lambda1)*s1
      s2: c1*m1/m2*s1 - (omega0 + c2 + mu2 + lambda2)*s2
      i1: lambda1*s1 - (omega0 + mu1 + c1 + alpha1 + gamma1)*i1
      r1: -(omega0 + c1 + alpha_r1)*r1 + gamma1*i1
  - id: vaccination-equations
    source: after eq. 37
    equations:
      s1: Delta - (c1 + omega0 + mu1 + lambda1 + sigma1)*s1
      s2: c1*m1/m2*s1 - (omega0 + c2 + mu2 + lambda2 + sigma2)*s2
      i1: lambda1*s1 + beta1*v1 - (omega0 + mu1 + c1 + alpha1 + gamma1)*i1
  - id: i2-equation
    source: eq. 25
    model: umar2011-treatment
    equations: {i2: m1/m2 + lambda2*s2 - eta4*i2}
  - id: r2-equation
    source: eq. 25
    model: umar2011-treatment
    equations: {r2: -(omega0 + c2 + alpha_r2)*r2 + c1*r1 + gamma2*i2}
  - {id: v1-equation, source: after eq. 37, equations: {v1: -(c1 + mu1 + beta1)*v1 + sigma1*s1}}
  # It lacks omega0 as that of v1 does, and m1/m2 as that of r2 does.
  - id: v2-equation
    source: after eq. 37
    follows_from: v1-equation
    equations: {v2: c1*v1 - (c2 + mu2 + beta2)*v2 + sigma2*s2}

  - id: eq26
    source: eq. 26
    model: &treatment
      states: {s1: 0.99, s2: 0.74, i1: 0.01, i2: 0.01, r1: 0, r2: 0}
      parameters: {lambda1: 0.12, lambda2: 0.08}
      equations: &printed
        s1: Delta - (c1 + omega0 + mu1 + lambda1)*s1
        s2: c1*m1/m2*s1 - (omega0 + c2 + mu2 + lambda2)*s2
        i1: lambda1*s1 - (omega0 + mu1 + c1 + alpha1 + gamma1)*i1
        i2: m1/m2 + lambda2*s2 - (mu2 + alpha2 + c2 + gamma2 + omega0)*i2
        r1: -(omega0 + c1 + alpha_r1)*r1 + gamma1*i1
        r2: -(omega0 + c2 + alpha_r2)*r2 + c1*r1 + gamma2*i2
    definitions: &constants
      <<: &rates
        eta1: c1 + omega0 + mu1 + lambda1
        eta2: omega0 + c2 + mu2 + lambda2
        eta3: alpha1 + mu1 + c1 + omega0 + gamma1
        eta4: alpha2 + mu2 + c2 + gamma2 + omega0
        eta5: c1 + alpha_r1 + omega0
        eta6: c2 + alpha_r2 + omega0
      psi: initial(s1) - Delta/eta1
      k: initial(s2) - c1*m1/m2*(Delta/(eta1*eta2) - psi/(eta1 - eta2))
      M: initial(i1) - lambda1*Delta/(eta1*eta3) + psi/(eta1 - eta3)
      M1: lambda1*Delta/(eta1*eta3)
      M2: psi/(eta1 - eta3)
      D1: m1/(m2*eta4) + lambda2*c1*Delta/(m2*eta1*eta2*eta4)
      D2: lambda2*c1*m1*psi/(m2*(eta2 - eta1)*(eta1 - eta4))
      D3: k/(eta2 - eta4)
      D4: >-
        initial(i2) - (m1/(m2*eta4) + lambda2*c1*m1*Delta/(m2*eta1*eta2*eta4)
        + lambda2*c1*m1*psi/(m2*(eta1 - eta2)*(eta1 - eta4)) - k/(eta2 - eta4))
      B1: gamma1*M1/eta5
      B2: gamma1*M2/(eta1 - eta5)
      B3: initial(r1) - gamma1*M1/eta5 - gamma1*M2/(eta1 - eta5) + M
      E1: (c1*B1 + gamma2*Delta)/eta6
      E2: (c1*B2 + B3 - D2)/(eta1 - eta6)
      E3: D3/(eta2 - eta6)
      E4: M/(eta3 - eta6)
      E5: D4/(eta4 - eta6)
      E6: initial(r2) - E1 + (c1*B2 + B3 + D2)/(eta1 - eta6) - E4 - E5
    solution: {s1: Delta/eta1 + psi*exp(-eta1*t)}
  - id: eq27
    source: eq. 27, reading its p1 as m1
    model: *treatment
    definitions: *constants
    solution:
      s2: c1*m1*Delta/(m2*eta1*eta2) - c1*m1*psi/(m2*(eta1 - eta2))*exp(-eta1*t) + k*exp(-eta2*t)
  - id: eq28
    source: eq. 28
    model: *treatment
    definitions: *constants
    solution: {i1: M1 - M2*exp(-eta1*t) + M*exp(-eta2*t)}
  - id: eq29
    source: eq. 29
    model: *treatment
    definitions: *constants
    solution: {i2: D1 + D2*exp(-eta1*t) - D3*exp(-eta2*t) + D4*exp(-eta4*t)}
  - id: eq30
    source: eq. 30
    model: *treatment
    definitions: *constants
    solution: {r1: B1 + B2*exp(-eta1*t) - M*exp(-eta3*t) + B3*exp(-eta3*t)}
  - id: eq31
    source: eq. 31, reading its second E5 as E6
    model: *treatment
    definitions: *constants
    solution:
      r2: E1 - E2*exp(-eta1*t) + E3*exp(-eta2*t) + E4*exp(-eta3*t) + E5*exp(-eta4*t) + E6*exp(-eta6*t)
  - id: eq32-s-i1-r1
    source: eq. 32, reading its Λ as Delta
    model: *treatment
    definitions: *rates
    equilibrium:
      s1: Delta/eta1
      s2: c1*m1*Delta/(m2*eta1*eta2)
      i1: lambda1*Delta/(eta1*eta3)
      r1: gamma1*lambda1*Delta/(eta5*eta1*eta3)
  - id: eq32-i2
    source: eq. 32
    follows_from: eq29
    model: *treatment
    definitions: *rates
    equilibrium: {i2: m1/(m2*eta4) + lambda2*c1*Delta/(m2*eta1*eta2*eta4)}
  - id: eq32-r2
    source: eq. 32
    follows_from: eq31
    model: *treatment
    definitions: *rates
    equilibrium: {r2: (c1*lambda1*gamma1/(eta1*eta3*eta5) + gamma2)*Delta/eta6}
  - id: eq35-s1-i1-r1
    source: eq. 35
    model: *treatment
    definitions: *rates
    equilibrium: {s1: Delta/eta1, i1: lambda1*Delta/(eta1*eta3), r1: gamma1*lambda1*Delta/(eta1*eta3*eta5)}
  - id: eq35-s2
    source: eq. 35
    doubtful: its c2 may be a misread c1, which eq. 32 has
    model: *treatment
    definitions: *rates
    equilibrium: {s2: c2*m1*Delta/(m2*eta1*eta2)}
  - id: eq35-i2
    source: eq. 35
    model: *treatment
    definitions: *rates
    equilibrium: {i2: m1*(lambda2*Delta*c1 + eta1*eta2)/(m2*eta1*eta2*eta3)}
  - id: eq35-r2
    source: eq. 35
    follows_from: eq35-i2
    model: *treatment
    definitions: *rates
    equilibrium:
      r2: >-
        c1*lambda1*gamma1*Delta/(eta1*eta3*eta5*eta6)
        + gamma2*m1*(lambda2*Delta*c1 + eta1*eta2)/(m2*eta1*eta2*eta3*eta6)

  - id: E0-as-printed
    source: before eq. 33, for the system as printed, whose forces vanish without infection
    follows_from: i2-equation
    model: *treatment
    parameters: {lambda1: 0, lambda2: 0}
    definitions: *rates
    equilibrium: &healthy {s1: Delta/eta1, s2: c1*m1*Delta/(m2*eta1*eta2), i1: 0, i2: 0, r1: 0, r2: 0}
  - {id: E0, source: before eq. 33, model: umar2011-treatment, definitions: *rates, equilibrium: *healthy}
  # This matrix holds the forces of infection constant, though (20) makes them depend on i1 and i2.
  - id: J-E0
    source: before eq. 33
    description: The Jacobian at the disease-free state
    model: umar2011-treatment
    definitions: *rates
    at: disease-free
    jacobian:
      - [-eta1, 0, 0, 0, 0, 0]
      - [c1*m1/m2, -eta2, 0, 0, 0, 0]
      - [lambda1, 0, -eta3, 0, 0, 0]
      - [0, lambda2, 0, -eta4, 0, 0]
      - [0, 0, gamma1, 0, -eta5, 0]
      - [0, 0, 0, gamma2, c1, -eta6]
  - id: eq33
    source: eq. 33
    follows_from: J-E0
    model: umar2011-treatment
    definitions: *rates
    at: disease-free
    eigenvalues: [-eta1, -eta2, -eta3, -eta4, -eta5, -eta6]
  - id: always-stable
    source: after eq. 33
    conclusion: true
    follows_from: J-E0
    model: umar2011-treatment
    stable: disease-free
  - id: F
    source: after eq. 33
    model: umar2011-treatment
    definitions: *rates
    next_generation:
      F:
        - [Delta*k11*m1/eta1, k12*m2*Delta/eta1, 0, 0]
        - [k21*m1^2*c1*Delta/(m2*eta1*eta2), k22*c1*m1*Delta/(eta1*eta2), 0, 0]
        - [0, 0, 0, 0]
        - [0, 0, 0, 0]
  - id: V-inverse
    source: after eq. 33, reading its γ as gamma1
    model: umar2011-treatment
    definitions: *rates
    next_generation:
      V_inverse:
        - [1/eta3, 0, 0, 0]
        - [0, 1/eta4, 0, 0]
        - [-gamma1/(eta3*eta5), 0, 1/eta5, 0]
        - [0, gamma2/(eta4*eta6), 0, 1/eta6]
  - id: B1
    source: after eq. 33
    description: B1 is the entry of the printed F times that of the printed inverse of V
    model: umar2011-treatment
    definitions: *rates
    at: disease-free
    measure: k21*m1^2*c1*Delta/(m2*eta1*eta2)/eta3
    equals: k21*m1^2*c1*Delta/(m2*eta1*eta3)
  - id: R0-from-F-and-V
    source: after eq. 33, for eqs. 22-25 without the constant m1/m2, so that the disease-free state exists
    description: R0 is the spectral radius of the printed F times the printed inverse of V
    model:
      states: {s1: 0.99, s2: 0.74, i1: 0.01, i2: 0.01, r1: 0, r2: 0}
      infected: [i1, i2, r1, r2]
      definitions: {lambda1: k11*m1*i1 + k12*m2*i2, lambda2: k21*m1*i1 + k22*m2*i2}
      equations:
        <<: *printed
        i2: lambda2*s2 - (mu2 + alpha2 + c2 + gamma2 + omega0)*i2
    definitions:
      <<: *rates
      K11: Delta*k11*m1/(eta1*eta3)
      K12: k12*m2*Delta/(eta1*eta4)
      K21: k21*m1^2*c1*Delta/(m2*eta1*eta2*eta3)
      K22: k22*c1*m1*Delta/(eta1*eta2*eta4)
    R0: (K11 + K22 + sqrt((K11 - K22)^2 + 4*K12*K21))/2
  - id: kappa1
    source: before eq. 35
    model: umar2011-treatment
    definitions: &kappa1
      <<: *rates
      w: m1*Delta/eta1*(k11/eta3 + k22/(eta2*eta4))
      kappa1: w/2 + sqrt(w^2 + 4*m1*Delta^2*c1*k11/(eta1^2*eta3*eta4)*(k21*m1 - k22*m2/eta2))/2
    R0: kappa1
  - id: threshold
    source: before eq. 35
    conclusion: true
    follows_from: kappa1
    model: umar2011-treatment
    definitions: *kappa1
    stable: disease-free
    when: kappa1 < 1
  - id: endemic-stable
    source: before eq. 35, with the computed R0 for kappa1
    model: umar2011-treatment
    stable: endemic
    when: R0 > 1

  - id: eq38-s1
    source: eq. 38
    model: &vaccination
      states: {s1: 0.99, s2: 0.74, v1: 0, v2: 0, i1: 0.01, i2: 0.01, r1: 0, r2: 0}
      parameters: {lambda1: 0.12, lambda2: 0.08, beta1: 0.024, beta2: 0.016}
      equations:
        v1: -(c1 + mu1 + beta1)*v1 + sigma1*s1
        v2: c1*v1 - (c2 + mu2 + beta2)*v2 + sigma2*s2
        s1: Delta - (c1 + omega0 + mu1 + lambda1 + sigma1)*s1
        s2: c1*m1/m2*s1 - (omega0 + c2 + mu2 + lambda2 + sigma2)*s2
        i1: lambda1*s1 + beta1*v1 - (omega0 + mu1 + c1 + alpha1 + gamma1)*i1
        i2: m1/m2 + lambda2*s2 + beta2*v2 - (mu2 + alpha2 + c2 + gamma2 + omega0)*i2
        r1: -(omega0 + c1 + alpha_r1)*r1 + gamma1*i1
        r2: -(omega0 + c2 + alpha_r2)*r2 + c1*r1 + gamma2*i2
    definitions: &vaccinated
      <<: &thetas
        <<: *rates
        theta1: c1 + omega0 + mu1 + lambda1 + sigma1
        theta2: c2 + omega0 + mu2 + lambda2 + sigma2
        theta3: omega0 + mu1 + c1 + alpha1 + gamma1
        theta4: mu2 + alpha2 + c2 + gamma2 + omega0
        theta5: c1 + mu1 + beta1
        theta6: c2 + mu2 + beta2
        f1: sigma1*Delta/(theta1*theta2)
        g1: c1*m1*Delta/(m2*theta1*theta2)
        rho: c1*Delta*(m1*sigma2*theta3 + sigma1*m2)/(m2*theta3)
      xi: initial(s1) - Delta/theta1
      k: initial(s2) - c1*m1/m2*(Delta/(theta1*theta2) - xi/(theta1 - theta2))
      g2: c1*m1*xi/(m2*(theta1 - theta2))
      f2: sigma1*xi/(theta1 - theta2)
      f3: initial(v1) - sigma1*Delta/(theta1*theta2) + sigma1*xi/(theta1 - theta3)
      h1: (c1*f1 + sigma2*g1)/theta4
      h2: g2*sigma2/(theta1 - theta4)
      h3: (c1*f2 + k)/(theta2 - theta4)
      h4: c1*f3/(theta3 - theta4)
      h5: >-
        initial(v2) - c1*f1/theta4 - c1*f2/(theta2 - theta4) + c1*f3/(theta3 - theta4)
        - sigma2*g1/theta4 - sigma2*g2/(theta1 - theta4) - k/(theta2 - theta4)
    solution: {s1: Delta/theta1 + xi*exp(-theta1*t)}
  - id: eq38-s2
    source: eq. 38, reading its Ψ as xi
    model: *vaccination
    definitions: *vaccinated
    solution: {s2: g1 - g2*exp(-theta1*t) + k*exp(-theta2*t)}
  - id: v1-solution
    source: after eq. 38
    model: *vaccination
    definitions: *vaccinated
    solution: {v1: f1 - f2*exp(-theta2*t) + f3*exp(-theta3*t)}
  - id: v2-solution
    source: after eq. 38
    model: *vaccination
    definitions: *vaccinated
    solution: {v2: h1 + h2*exp(-theta1*t) + h3*exp(-theta2*t) - h4*exp(-theta3*t) + h5*exp(-theta4*t)}
  - id: i1-solution
    source: after eq. 38
    model: *vaccination
    definitions: *vaccinated
    solution:
      i1: >-
        lambda1*Delta/(theta1*eta3) + beta1*f1/eta3 + lambda1/(theta1 - eta3)*exp(-theta1*t)
        + beta1*f2/(theta2 - eta3)*exp(-theta2*t) + (initial(i1) - lambda1*Delta/(theta1*eta3)
        - lambda1/(theta1 - eta3) - beta1*f2/(theta2 - eta3) - beta1*f1/eta3)*exp(-eta5*t)
  - id: i2-solution
    source: before eq. 39
    doubtful: subscripts and signs look damaged, and two denominators have run together
    model: *vaccination
    definitions: *vaccinated
    solution:
      i2: >-
        m1/(m2*eta4) + lambda2*g1/eta4 + (lambda2*g2/(theta2 - eta4) - h2*beta2/(theta1*eta4))*exp(-theta1*t)
        - (k + h3*beta2)/(theta2 - eta4)*exp(-theta3*t) - h4*beta2/(theta3 - eta4)*exp(-theta5*t)
        + (initial(i2) - m1/(m2*eta4) - lambda2*g1/eta4 - g2*lambda2/eta4 - k/(theta2 - eta4)
        + beta2*h1/(eta4 - theta2 - eta4) + beta2*h2/(theta1 - eta4) - beta2*h4/(theta2 - eta4)
        - beta2*h4/(theta3 - eta4))*exp(-eta4*t)
  - id: eq39-i1
    source: eq. 39, reading its J1 as f1
    follows_from: v1-solution
    model: *vaccination
    definitions: *thetas
    equilibrium: {i1: lambda1*Delta/(theta1*eta3) + beta1*f1/eta3}
  - id: eq39-i2
    source: eq. 39
    model: *vaccination
    definitions: *thetas
    equilibrium: {i2: m1/(m2*eta4) + lambda2*g1/eta4}

  - id: E0-vaccination-s
    source: after eq. 39
    definitions: *thetas
    at: disease-free
    equilibrium: {s1: Delta/theta1, s2: c1*m1*Delta/(m2*theta1*theta2)}
  - id: E0-vaccination-v
    source: after eq. 39
    definitions: *thetas
    at: disease-free
    equilibrium: {v1: sigma1*Delta/theta3, v2: rho}
  - id: eigenvalues-vaccination
    source: after eq. 39, reading its η3 as eta5, as its list of roots does
    follows_from: J-E0
    definitions: *thetas
    at: disease-free
    eigenvalues: [-eta5, -eta6, -theta1, -theta2, -theta3, -theta4, -theta5, -theta6]
  - id: always-stable-vaccination
    source: after eq. 39
    conclusion: true
    stable: disease-free
    follows_from: J-E0
  # Besides the v1 and v2 above, it has sigma2 for sigma1 in the first row, which the paper repeats twice.
  - id: F-vaccination
    source: after eq. 40
    definitions: *thetas
    next_generation:
      F:
        - [m1*Delta*(k11/theta1 + pi11*sigma1/theta3), m2*Delta*(k12/theta1 + pi12*sigma2/theta3)]
        - [m1*(k21*g1 + pi21*rho), m2*(k22*g1 + pi22*rho)]
  - id: R-sigma
    source: after eq. 40, reading η1 in A1 and η5 in B1 as eta3, as the product A2*B1 has it
    follows_from: F-vaccination
    definitions:
      <<: *thetas
      A1: m1*Delta/eta3*(k11/theta1 + pi11*sigma1/theta3)
      A2: m2*Delta/eta4*(k12/theta1 + pi12*sigma2/theta3)
      B1: m1/eta3*(k21*g1 + pi21*rho)
      B2: m2/eta4*(k22*g1 + pi22*rho)
    R0: (A1 + B2)/2 + sqrt((A1 + B2)^2 + 4*(A2*B1 - A1*B2))/2
  - id: eradication
    source: abstract, with vaccination and treatment fast enough to bring the computed R0 below 1
    conclusion: true
    stable: disease-free
    when: R0 < 1
  - id: R0-vaccination
    source: conclusion, with the vaccinated at lower risk as before eq. 36
    measure: R0
    decreases_with: sigma1
    when: &protective [pi11 < k11, pi12 < k12, pi21 < k21, pi22 < k22]
  - {id: R0-vaccination-older, source: conclusion, measure: R0, decreases_with: sigma2, when: *protective}
  - {id: R0-treatment-older, source: conclusion, measure: R0, decreases_with: gamma2}
  - {id: R0-treatment, source: conclusion, measure: R0, decreases_with: gamma1}
  - id: i1-vaccination
    source: conclusion
    conclusion: true
    measure: star(i1)
    decreases_with: sigma1
    when: *protective
  - {id: i2-vaccination, source: conclusion, measure: star(i2), decreases_with: sigma2, when: *protective}
  - {id: i1-treatment, source: conclusion, measure: star(i1), decreases_with: gamma1, conclusion: true}
  - {id: i2-treatment, source: conclusion, measure: star(i2), decreases_with: gamma2}
