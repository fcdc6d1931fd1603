check = dependency('check', required: get_option('tests'))
support = declare_dependency(dependencies: [config, proto],
  compile_args: '-DTEST_DATA="@0@"'.format(meson.current_source_dir() / 'data'),
  link_with: static_library('support', 'support/model.c', 'support/model_edges.c', 'support/model_text.c',
    'support/oracles.c', 'support/scenario.c', 'support/trial.c',
    c_args: get_option('fuzz') ? '-fno-sanitize=fuzzer-no-link' : [], # paths through the model are of no interest
    dependencies: [config, proto], build_by_default: false))

if check.found()
  wrapped = ['malloc', 'calloc', 'realloc', 'aligned_alloc', 'strdup', 'write', 'fsync', 'renameat']
  faults = declare_dependency(sources: 'support/faults.c', dependencies: libevent,
    link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped))
  faulty = executable('matchd_faulty', daemon_main, dependencies: [daemon, faults])

  # Each program's runs: '' for the tests that need no CPU level, and a level's name for those that need that one.
  vector_levels = isa_flags.keys()
  levels = ['c'] + vector_levels
  foreach name, runs : {'engine': levels, 'kernels': vector_levels, 'library': [''] + levels, 'proto': [''] + levels,
                        'text': levels, 'config': [''], 'faults': ['']}
    program = executable('test_' + name, 'unit/test_' + name + '.c', 'support/suite.c',
      dependencies: [check, support, name == 'faults' ? faults : []])
    foreach level : runs
      test(level == '' ? name : name + '-' + level, program, args: level == '' ? [] : level, timeout: 600,
        suite: name == 'library' and level not in ['', levels[-1]] ? ['unit', 'lower_levels'] : 'unit')
    endforeach
  endforeach

  # These need the programs that scripts/packages.sh lists for the tests, so a plain `meson test` leaves them out.
  test('e2e', python,
    args: ['-B', '-m', 'pytest', '-q', '-p', 'no:cacheprovider', meson.current_source_dir() / 'e2e'],
    env: {'MATCHD_BUILD': meson.project_build_root()}, depends: [matchd, matchctl, faulty], suite: 'e2e', timeout: 900)
  add_test_setup('quick', exclude_suites: 'e2e', is_default: true, env: {'UBSAN_OPTIONS': 'halt_on_error=1'})
  add_test_setup('full', env: {'UBSAN_OPTIONS': 'halt_on_error=1'})
endif

if check.found() or get_option('fuzz')
  foreach name : ['request', 'http', 'session', 'config', 'patterns', 'store', 'engine']
    target = executable('fuzz_' + name, 'fuzz/' + name + '.c', 'fuzz/main.c', dependencies: [support, daemon],
      c_args: get_option('fuzz') ? [] : '-DREPLAY',
      link_args: [get_option('fuzz') ? '-fsanitize=fuzzer' : [],
        name == 'config' ? '-Wl,--wrap=file_read,--wrap=file_read_token,--wrap=glob64' : []])
    if not get_option('fuzz')
      test('corpus_' + name, target, args: meson.current_source_dir() / 'fuzz/corpus' / name, suite: 'unit')
    endif
  endforeach
endif

if get_option('bench')
  executable('bench_engine', 'bench/engine.c', 'bench/textbook.c',
    dependencies: [acmatch, dependency('libhs', include_type: 'system')])
  executable('bench_wire', 'bench/wire.c', dependencies: [load, jansson])
endif

if check.found()
  executable('example_embed', '../examples/embed.c', include_directories: '../lib', link_with: libacmatch)
  executable('release_1_embed', 'data/release-1/embed.c', include_directories: 'data/release-1', link_with: libacmatch)
endif
