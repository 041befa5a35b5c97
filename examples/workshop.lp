\ Two variables, so that --plot also draws the polytope.
Maximize
 profit: 3 chairs + 5 tables
Subject To
 timber: chairs + 3 tables <= 27
 labour: 2 chairs + 2 tables <= 26
 varnish: 3 chairs + tables <= 33
 orders: chairs + 2 tables >= 4
End
