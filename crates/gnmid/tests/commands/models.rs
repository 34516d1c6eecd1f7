use crate::{Desk, shop};

#[test]
fn list_shows_each_module() {
    assert_eq!(
        shop().gnmid(&["models", "list", "--yang", "yang"]).success(),
        "MODULE  VERSION     REVISION    ORIGIN  NODES\nshop    2026-01-02  2026-01-02  -       9\n"
    );
    let mistyped = Desk::new().gnmid(&["models", "list", "--module", "openconfig-interface"]);
    mistyped.assert_fails("did you mean \"openconfig-interfaces\"?");
}

#[test]
fn tree_shows_types_and_paths() {
    let desk = shop();
    let tree = |arguments: &[&str]| {
        desk.gnmid(&[&["models", "tree", "--yang", "yang"], arguments].concat())
    };
    assert_eq!(
        tree(&[]).success(),
        "\
shop       rw  container               /shop
  open     rw  boolean = true          /shop/open
  notes    rw  leaf-list of string     /shop/notes
  item     rw  list                    /shop/item[name=*]
    name   rw  string, key             /shop/item[name=*]/name
    count  rw  uint8 0..99, mandatory  /shop/item[name=*]/count
    price  rw  decimal64               /shop/item[name=*]/price
    spare  rw  string                  /shop/item[name=*]/spare
    sold   ro  uint64                  /shop/item[name=*]/sold
"
    );
    assert_eq!(tree(&["--depth", "1"]).success(), "shop  rw  container  /shop\n");
    assert_eq!(
        tree(&["shop:/*/item[name=a]/sold"]).success(),
        "sold  ro  uint64  /shop/item[name=a]/sold\n"
    );
    tree(&["/shop/items"]).assert_fails("did you mean \"item\"?");
    tree(&["shpo:/shop"]).assert_fails("did you mean \"shop\"?");
}
