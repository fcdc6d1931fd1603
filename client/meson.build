load = declare_dependency(dependencies: [base, libevent],
  link_with: static_library('load', 'load.c', dependencies: [base, libevent]))
