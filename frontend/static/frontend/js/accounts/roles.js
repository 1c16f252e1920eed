export const ROLES = { admin: "Admin", staff: "Staff", till: "Till" };
