check = dependency('check', required: get_option('tests'))
support = declare_dependency(dependencies: [acmatch],
  link_with: static_library('support', 'support/model.c', 'support/scenario.c',
    dependencies: [acmatch], build_by_default: false))

if check.found()
  foreach name : ['engine']
    test(name, executable('test_' + name, 'unit/test_' + name + '.c', 'support/suite.c',
      dependencies: [check, support]), timeout: 300)
  endforeach
endif

if get_option('bench')
  executable('bench_engine', 'bench/engine.c', 'bench/textbook.c',
    dependencies: [acmatch, dependency('libhs', include_type: 'system')])
endif
