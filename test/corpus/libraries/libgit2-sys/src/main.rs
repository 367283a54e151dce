use libgit2_sys::*;

fn main() {
    init();
    unsafe {
        let mut id: git_oid = std::mem::zeroed();
        let status = git_odb_hash(&mut id, b"hello\n".as_ptr().cast(), 6, GIT_OBJECT_BLOB);
        println!("{status} {:02x?}", id.id);
    }
}
