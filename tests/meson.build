check = dependency('check', required: get_option('tests'))
support = declare_dependency(dependencies: [config, proto],
  compile_args: '-DTEST_DATA="@0@"'.format(meson.current_source_dir() / 'data'),
  link_with: static_library('support', 'support/model.c', 'support/oracles.c', 'support/scenario.c',
    dependencies: [config, proto], build_by_default: false))

if check.found()
  foreach name : ['engine', 'library', 'proto', 'config']
    test(name, executable('test_' + name, 'unit/test_' + name + '.c', 'support/suite.c',
      dependencies: [check, support]), suite: 'unit', timeout: 600)
  endforeach
endif

if get_option('bench')
  executable('bench_engine', 'bench/engine.c', 'bench/textbook.c',
    dependencies: [acmatch, dependency('libhs', include_type: 'system')])
  executable('bench_wire', 'bench/wire.c', dependencies: [load, jansson])
endif
