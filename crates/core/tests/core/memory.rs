use phistep_core::memory::installed;

#[test]
fn the_least_limit_of_any_group_or_of_the_process_counts() {
    let root = tempfile::tempdir().unwrap();
    let groups = "4:memory:/slurm/job_7/step_0\n3:cpu:/other\n0::/user.slice/run.scope\n";
    for (path, text, least) in [
        ("proc/meminfo", "MemTotal:  1000 kB\n", 512e3),
        ("proc/self/cgroup", groups, 512e3),
        ("sys/fs/cgroup/user.slice/run.scope/memory.max", "max\n", 512e3),
        ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "2\n", 512e3),
        ("sys/fs/cgroup/memory.max", "9000\n", 4500.0),
        ("sys/fs/cgroup/user.slice/memory.max", "8000\n", 4000.0),
        ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "6000\n", 3000.0),
        ("proc/self/limits", "Max data size   2000   unlimited   bytes\n", 2000.0),
    ] {
        let path = root.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        assert_eq!(installed(root.path(), 2.0), Some(least), "{}", path.display());
    }
}
