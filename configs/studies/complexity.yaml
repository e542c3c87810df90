title: "The work in one generation of NSLS"
tables: [work]
